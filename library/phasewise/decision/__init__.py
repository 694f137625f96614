"""The score and the ranking of options, for the offline analysis and the daemon alike."""
