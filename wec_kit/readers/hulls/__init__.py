"""Hulls in: BEM meshes and CAD solids."""
