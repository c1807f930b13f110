"""An array of linear devices: the plain method, the yearly sum, the fast path, and their errors."""
