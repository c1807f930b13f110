"""The free method: every position is a variable."""
