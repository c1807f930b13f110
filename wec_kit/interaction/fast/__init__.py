"""The fast path: the power in unit waves that `direct.solve` gives, in far less time, and its gradient.

Read `equations.py`, then `reduction.py` and `model.py`. The other files hold their compiled loops.
"""
