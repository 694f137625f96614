"""Fault trees, BDDs and cause-consequence diagrams as text, DOT and SVG."""
