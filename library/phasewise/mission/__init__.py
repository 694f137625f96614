"""Joining tasks into missions, and the numbers that follow."""
