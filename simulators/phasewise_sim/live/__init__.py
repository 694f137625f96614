"""A simulated vehicle in flight, which knows the daemon only through a broker."""
