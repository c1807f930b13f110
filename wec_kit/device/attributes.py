"""Checking what a user gives a device."""

from typing import Any

import numpy as np

from wec_kit.device.links import checked_limit
from wec_kit.hydro.dofs import as_matrix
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


def checked_attributes(given: dict[str, Any], dofs: tuple[str, ...]) -> dict[str, Any]:
    """A device's attributes, in the forms that it keeps."""
    checked = {
        name: as_matrix(0.0 if name == "drag" and given[name] is None else given[name], dofs, name)
        for name in MATRICES
    }
    checked |= {name: checked_limit(given[name], dofs, name) for name in LIMITS}
    others: dict[str, Any] = {
        name: None if given[name] is None else positive(given[name], name)
        for name in ("rated_power", "survival_hs")
    }
    if (efficiency := positive(given["efficiency"], "efficiency")) > 1:
        raise InputError(f"efficiency is {efficiency:g}. Give a share of at most 1, not a percentage.")
    return (
        checked
        | others
        | {"efficiency": efficiency, "control": one_of(given["control"], ("fixed", "tuned"), "control")}
    )


def check_stability(dofs: tuple[str, ...], matrices: dict[str, Array]) -> None:
    """Warn of a motion that the springs push further. Linear theory would give it a finite response."""
    stiffness = sum(matrix for name, matrix in matrices.items() if name.endswith("stiffness"))
    scale = np.sqrt(np.maximum(np.diag(matrices["mass"]), 1e-9))
    squares, shapes = np.linalg.eig(stiffness / np.outer(scale, scale))
    if squares.real.min() < -1e-4:  # [rad²/s²]
        warn(
            f"The device is unstable in {dofs[np.abs(shapes[:, squares.real.argmin()]).argmax()]!r}: its "
            "stiffness is negative, so it would capsize. Lower `centre_of_mass`, or add `mooring_stiffness`."
        )
