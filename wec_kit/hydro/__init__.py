"""From a hull to its transfer matrices, and from those to the waves in an array."""
