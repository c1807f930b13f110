"""A real machine's drag and limits, as laws on its links: single DOFs, or the differences between two."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from wec_kit.hydro.dofs import ROUNDING, link_weights
from wec_kit.support.checks import Array, InputError


def split_into_links(matrix: Array, name: str) -> list[tuple[Array, float]]:
    """A matrix as a sum of ``coefficient * outer(link, link)``."""
    noise = ROUNDING * np.abs(matrix).max()
    matrix = (matrix + matrix.T) / 2
    unit = np.eye(len(matrix))

    # Dampers between DOFs give negative entries off the diagonal. What is left of a row acts on the ground.
    to_ground = matrix.sum(axis=1)
    if (np.triu(matrix, 1) <= noise).all() and (to_ground >= -noise).all():
        links = list(zip(unit, to_ground))
        for i, j in zip(*np.triu_indices(len(matrix), 1)):
            links.append((unit[i] - unit[j], -matrix[i, j]))
        return [(link, float(coefficient)) for link, coefficient in links if coefficient > noise]

    # Any other matrix is split along its own axes, each scaled so that its largest weight is 1.
    strengths, axes = np.linalg.eigh(matrix)
    if name == "drag" or (name == "pto_damping" and np.sum(strengths > noise) > 1):
        raise InputError(
            f"With drag or limits, give {name} as a dict by DOF or pair of DOFs, not as any matrix."
        )
    links = []
    for strength, axis in zip(strengths, axes.T):
        largest = axis[np.abs(axis).argmax()]
        if strength > noise:
            links.append((axis / largest, float(strength * largest**2)))
    return links


class Links(NamedTuple):
    """A device's links, with one entry for each in every array.

    Attributes
    ----------
    weights
        The link's motion from those of the DOFs: (link, dof).
    damping
        The PTO's damping [N s/m]; zero where it has none.
    drag
        The drag [N s²/m²].
    loss
        The extra damping [N s/m].
    max_force
        The damper's limit [N]; infinite where it has none.
    max_stroke
        The damper's limit [m]; infinite where it has none.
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
        laws: dict[tuple, dict[str, float]] = {}
        for name, matrix in matrices.items():
            for link, coefficient in split_into_links(matrix, name):
                laws.setdefault(tuple(link.round(12).tolist()), {})[name] = coefficient
        if not laws:  # One idle link, so that no array is empty.
            laws[tuple(np.eye(len(dofs))[0].tolist())] = {}

        def coefficients(name: str) -> Array:
            return np.array([on_link.get(name, 0.0) for on_link in laws.values()])

        weights = np.array(list(laws))
        damping = coefficients("pto_damping")
        bounds = {name: _bounds(limit, name, dofs, weights, damping > 0) for name, limit in limits.items()}
        return cls(
            weights,
            damping,
            drag=coefficients("drag"),
            loss=coefficients("extra_damping"),
            max_force=bounds["max_pto_force"],
            max_stroke=bounds["max_stroke"],
        )

    def matrix(self, coefficients: Array) -> Array:
        """The DOFs' matrix of dampers of these `coefficients` on the links."""
        return (self.weights.T * coefficients) @ self.weights


def _bounds(limit: Any, name: str, dofs: Sequence[str], weights: Array, has_damper: Array) -> Array:
    """A device's `limit` as one number for each link."""
    bounds = np.full(len(weights), np.inf)
    if isinstance(limit, float):
        bounds[has_damper] = limit
    elif limit is not None:
        for key, value in limit:
            named = (weights == link_weights(key, dofs, name)).all(axis=1) & has_damper
            if has_damper.any() and not named.any():
                raise InputError(
                    f"{name} names {list(key)}, which has no damper. Use the keys of pto_damping."
                )
            bounds[named] = value
    return bounds
