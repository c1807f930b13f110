"""A released import path. The code is in `wec_kit.interaction.whole_array`."""

from wec_kit.interaction.whole_array import WholeArray, solve_whole_array

__all__ = ["WholeArray", "solve_whole_array"]
