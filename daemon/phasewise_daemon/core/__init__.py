"""Messages in, decisions out, with no socket, file or clock. `advisor` is the place to start reading."""
