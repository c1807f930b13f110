"""Wave data in: scatter tables, series of sea states, and spectra."""
