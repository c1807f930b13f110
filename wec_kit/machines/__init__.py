"""Real machines: drag, limits and tuned control, linearised in each sea state."""
