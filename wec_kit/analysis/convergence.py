"""What a sequence of ever finer meshes tends to."""

import numpy as np
from numpy.typing import ArrayLike

from wec_kit.support.checks import InputError, finite


def refinement_limit(values: ArrayLike) -> float:
    """Richardson's (1911) extrapolation of the last three `values`, from meshes refined by a constant factor."""
    steps = np.diff(finite(values, "values")[-3:])
    if len(steps) < 2 or not 0 <= steps[0] * steps[1] < steps[0] ** 2:
        raise InputError("The last three values do not converge steadily. Add a finer mesh.")
    return float(np.asarray(values)[-1] + steps[1] ** 2 / (steps[0] - steps[1]))
