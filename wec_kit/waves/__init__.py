"""Dispersion, spectra and climates, down to one weight per frequency and direction."""
