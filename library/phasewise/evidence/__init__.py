"""Flown phases and dated reports, and the `Belief` that they make."""
