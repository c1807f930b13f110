"""The frontier method: the best lattice, from those that touch the boundary."""
