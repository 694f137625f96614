"""The MAVLink bridge. `bridge.Bridge` is its core, without I/O; `service` connects it to a source and a broker."""
