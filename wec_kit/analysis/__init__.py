"""Questions asked of a farm: power matrices, records, bounds, maps, trade-offs, wave fields and the best PTO."""
