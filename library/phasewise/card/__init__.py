"""The contingency card: before a flight, what the advice would be after each failure. Start at `cases.py`."""
