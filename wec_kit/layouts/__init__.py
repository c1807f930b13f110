"""Areas and lattices: geometry only."""
