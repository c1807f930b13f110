"""Checking what a user gives a device."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from wec_kit.hydro.dofs import as_matrix, link_weights
from wec_kit.support.checks import Array, InputError, one_of, positive, warn

MATRICES = {
    "mass": "kg",
    "hydrostatic_stiffness": "N m-1",
    "pto_damping": "N s m-1",
    "pto_stiffness": "N m-1",
    "mooring_stiffness": "N m-1",
    "extra_damping": "N s m-1",
    "drag": "N s2 m-2",
}
LIMITS = ("max_pto_force", "max_stroke")
_UNSTABLE = -1e-4  # A natural frequency squared [rad²/s²]. Nearer to zero is a free motion, with rounding.


def checked_attributes(given: dict[str, Any], dofs: tuple[str, ...]) -> dict[str, Any]:
    """A device's attributes, in the forms that it keeps."""
    checked = dict(given)
    if given["drag"] is None:
        checked["drag"] = 0.0
    for name in MATRICES:
        checked[name] = as_matrix(checked[name], dofs, name)
    for name in LIMITS:
        checked[name] = _checked_limit(given[name], dofs, name)
    for name in ("rated_power", "survival_hs"):
        if given[name] is not None:
            checked[name] = positive(given[name], name)
    checked["control"] = one_of(given["control"], ("fixed", "tuned"), "control")
    checked["efficiency"] = efficiency = positive(given["efficiency"], "efficiency")
    if efficiency > 1:
        raise InputError(f"efficiency is {efficiency:g}. Give a share of at most 1, not a percentage.")
    return checked


def _checked_limit(value: Any, dofs: Sequence[str], name: str) -> Any:
    """None for no limit, one number for every damper, or a tuple of (DOF or pair, number)."""
    if isinstance(value, Mapping):
        value = list(value.items())
    is_by_damper = isinstance(value, tuple | list) and all(isinstance(each, tuple | list) for each in value)
    if not is_by_damper:
        return None if _is_no_limit(value) else positive(value, name)
    limits = []
    for key, limit in value:
        ends = np.array(dofs)[link_weights(key, dofs, name) != 0]
        if not _is_no_limit(limit):
            limits.append((tuple(ends.tolist()), positive(limit, name)))
    return tuple(limits) or None


def _is_no_limit(value: Any) -> bool:
    return value is None or (np.isscalar(value) and value == np.inf)


def check_stability(dofs: tuple[str, ...], matrices: dict[str, Array]) -> None:
    """Warn of a motion that the springs push further. Linear theory would give it a finite response."""
    stiffness = sum(matrix for name, matrix in matrices.items() if name.endswith("stiffness"))
    root_of_mass = np.sqrt(np.maximum(np.diag(matrices["mass"]), 1e-9))
    squared_frequencies, mode_shapes = np.linalg.eig(stiffness / np.outer(root_of_mass, root_of_mass))
    softest = squared_frequencies.real.argmin()
    if squared_frequencies.real[softest] < _UNSTABLE:
        dof = dofs[np.abs(mode_shapes[:, softest]).argmax()]
        warn(
            f"The device is unstable in {dof!r}: its stiffness is negative, so it would capsize. "
            "Lower `centre_of_mass`, or add `mooring_stiffness`."
        )
