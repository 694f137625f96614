"""Reaching a broker and staying with it. Nothing here knows what the messages mean."""
