"""`power` for a wide farm in a spread sea, beside an earlier release: ``python benchmarks/wide.py INPUTS``.

INPUTS is a folder with the real case's three files: see `problems.real_case`.
"""

import sys
import timeit
from pathlib import Path

import numpy as np
from problems import real_case
from released import FIRST_RELEASE, call


def wide(inputs: str) -> tuple[float, float]:
    """The q of ten rows of ten, 3.7 km on a side, and the time [s] that it takes."""
    farm = real_case(inputs).farm
    xy = 3700 / 9 * np.indices((10, 10)).reshape(2, -1).T
    return farm.q(xy), min(timeit.repeat(lambda: farm.power(xy), number=1, repeat=3))


if __name__ == "__main__":
    inputs = str(Path(sys.argv[1]).resolve())
    q_before, before = call(wide, inputs, release=FIRST_RELEASE)
    q, seconds = call(wide, inputs)
    print(f"{FIRST_RELEASE}: q {q_before:.5f}. Now: q {q:.5f}, in {seconds / before:.2f} of the time.")
