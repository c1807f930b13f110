"""Questions asked of a farm: PTO tuning, bounds, robustness and the wake."""
