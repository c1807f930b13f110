"""A device: a hull's transfer matrices, with a mass and a power take-off."""
