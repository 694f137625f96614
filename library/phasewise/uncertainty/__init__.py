"""Averages over what is not known exactly: random durations and uncertain rates."""
