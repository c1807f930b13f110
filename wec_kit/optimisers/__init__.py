"""The layout problem, its algorithms, and studies of many runs."""
