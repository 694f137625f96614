"""Exact risk of phased missions."""
