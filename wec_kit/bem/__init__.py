"""From a hull to its transfer matrices, by the boundary element method."""
