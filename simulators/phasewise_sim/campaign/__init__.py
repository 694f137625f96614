"""Many seeded flights through the daemon's core, judged by a simulated truth."""
