"""The ground station: a live page for every vehicle on a broker."""
