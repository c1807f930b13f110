"""The geometry of a drawn hull: repairing its panels, uniting its solids, and finding its wetted surface."""
