"""Areas, lattices and rows, and layouts as files. Nothing here computes power."""
