"""An import path that users' programs may rely on. The code is in `wec_kit.interaction.whole_array`."""

from wec_kit.interaction.whole_array import WholeArray, solve_whole_array

__all__ = ["WholeArray", "solve_whole_array"]
