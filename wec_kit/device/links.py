"""A real machine's drag and limits, as laws on its links.

A link is a motion that a force resists: one DOF, or the difference between two.
"""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from wec_kit.hydro.dofs import link_weights
from wec_kit.support.checks import Array, InputError, positive


def checked_limit(value: Any, dofs: Sequence[str], name: str) -> Any:
    """None for no limit, one number for every damper, or a tuple of (DOF or pair, number)."""
    if isinstance(value, Mapping) or (
        isinstance(value, tuple | list) and all(isinstance(e, tuple | list) for e in value)
    ):
        entries = value.items() if isinstance(value, Mapping) else value
        names = np.array(dofs)
        listed = [(tuple(names[link_weights(key, dofs, name) != 0].tolist()), each) for key, each in entries]
        return (
            tuple((key, positive(each, name)) for key, each in listed if each not in (None, np.inf)) or None
        )
    return None if value is None or (np.isscalar(value) and value == np.inf) else positive(value, name)


def split_into_links(matrix: Array, name: str) -> list[tuple[Array, float]]:
    """A matrix as a sum of ``coefficient * outer(link, link)``."""
    size, noise, matrix = len(matrix), 1e-9 * np.abs(matrix).max(), (matrix + matrix.T) / 2
    unit, to_ground = np.eye(size), matrix.sum(axis=1)
    if (np.triu(matrix, 1) <= noise).all() and (to_ground >= -noise).all():
        pairs = [(unit[i] - unit[j], -matrix[i, j]) for i, j in zip(*np.triu_indices(size, 1))]
        return [(link, float(each)) for link, each in [*zip(unit, to_ground), *pairs] if each > noise]
    strengths, axes = np.linalg.eigh(matrix)
    if name == "drag" or (name == "pto_damping" and np.sum(strengths > noise) > 1):
        raise InputError(
            f"With drag or limits, give {name} as a dict by DOF or pair of DOFs, not as any matrix."
        )
    largest = axes[np.abs(axes).argmax(axis=0), np.arange(size)]
    return [
        (axis / top, float(each * top**2))
        for each, axis, top in zip(strengths, axes.T, largest)
        if each > noise
    ]


class Links(NamedTuple):
    """A device's links, with one entry for each in every array.

    Attributes
    ----------
    weights
        The link's motion from those of the DOFs: (link, dof).
    damping, drag, loss
        The PTO's damping [N s/m], the drag [N s²/m²] and the extra damping [N s/m]; zero where it has none.
    max_force, max_stroke
        The damper's limits [N], [m]; infinite where it has none.
    """

    weights: Array
    damping: Array
    drag: Array
    loss: Array
    max_force: Array
    max_stroke: Array

    @classmethod
    def of(cls, dofs: Sequence[str], matrices: Mapping[str, Array], limits: Mapping[str, Any]) -> "Links":
        """From ``pto_damping``, ``drag`` and ``extra_damping``, and ``max_pto_force`` and ``max_stroke``."""
        found: dict[tuple, Array] = {}
        for column, (name, matrix) in enumerate(matrices.items()):
            for link, coefficient in split_into_links(matrix, name):
                found.setdefault(tuple(link.round(12).tolist()), np.zeros(3))[column] = coefficient
        found = found or {tuple(np.eye(len(dofs))[0].tolist()): np.zeros(3)}
        weights, (damping, drag, loss) = np.array(list(found)), np.array(list(found.values())).T.copy()
        bounds = []
        for name, limit in limits.items():
            bound = np.where(damping > 0, limit if isinstance(limit, float) else np.inf, np.inf)
            for key, value in limit if isinstance(limit, tuple) else ():
                own = (weights == link_weights(key, dofs, name)).all(axis=1) & (damping > 0)
                if damping.any() and not own.any():
                    raise InputError(
                        f"{name} names {list(key)}, which has no damper. Use the keys of pto_damping."
                    )
                bound[own] = value
            bounds.append(bound)
        return cls(weights, damping, drag, loss, *bounds)

    def matrix(self, coefficients: Array) -> Array:
        """The DOFs' matrix of dampers of these `coefficients` on the links."""
        return (self.weights.T * coefficients) @ self.weights
