"""The debrief: a flight log run through the bridge and the advisor, and told as one page.

`replay` records what they saw, `account` makes the facts of it, and `page` draws those.
"""
