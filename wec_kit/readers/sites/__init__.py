"""Sites in: outlines, layouts and bathymetry."""
