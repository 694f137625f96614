"""Fault trees in the Open-PSA Model Exchange Format (MEF): reading them, and writing a mission as one."""
