"""From a fleet's flight logs to updated rates. Start at `learner.py`."""
