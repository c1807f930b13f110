"""What the frontier and the free method both use."""
