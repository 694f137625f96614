"""The journal on disk: the flight recorder, and the state that a restart resumes from."""
