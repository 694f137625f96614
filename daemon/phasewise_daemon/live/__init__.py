"""The running daemon: settings, clock, threads and signals around the core."""
