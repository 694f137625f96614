"""`phasewise-sim watch`: the broker, the daemon, the bridge and the station, on one link or flight log."""
