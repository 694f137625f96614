"""From hazards to cells: the chance that each component fails in each interval of a mission."""
