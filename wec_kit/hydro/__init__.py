"""What one body does to waves: its hull, its partial waves and its transfer matrices."""
