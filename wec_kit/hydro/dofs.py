"""Matrices over a body's degrees of freedom, from the ways that users give them.

A link is a motion that a force resists: one DOF, or the difference between two.
"""

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from wec_kit.support.checks import Array, InputError, finite, frozen, number

Link = str | Sequence[str]  # A DOF's name, or a pair of them.
if TYPE_CHECKING:  # A device keeps each matrix as an array, and that is what a reader of its fields must see.
    Matrix = Array | Any
else:
    Matrix = ArrayLike | Mapping[Link, float]

ROUNDING = 1e-9  # Of a matrix's largest entry. Anything smaller counts as zero.


def link_weights(key: Link, dofs: Sequence[str], name: str) -> Array:
    """The weights on `dofs` that give one DOF's motion, or for a pair of names their relative motion."""
    ends = []
    if isinstance(key, str):
        ends = [key]
    elif isinstance(key, Sequence):
        ends = list(key)
    if unknown := [end for end in ends if end not in dofs]:
        raise InputError(f"{name} names {unknown}, but the device's DOFs are {list(dofs)}.")
    if len(ends) not in (1, 2) or len(set(ends)) < len(ends):
        raise InputError(f"{name} has the key {key!r}. Give a DOF, or a pair of two different ones.")
    weights = np.zeros(len(dofs))
    for end, sign in zip(ends, (1, -1)):
        weights[dofs.index(end)] = sign
    return weights


def as_matrix(value: Any, dofs: Sequence[str], name: str) -> Array:
    """A square matrix from a number, a diagonal, a matrix, or a dict by DOF or pair of DOFs."""
    size = len(dofs)
    if isinstance(value, Mapping):
        value = _from_links(value, dofs, name)
    matrix = finite(value, name)
    if matrix.shape not in [(), (size,), (size, size)]:
        raise InputError(
            f"{name} has shape {matrix.shape}. For the DOFs {list(dofs)} give a number, {size} diagonal "
            f"values or a {size} x {size} matrix."
        )
    if matrix.ndim < 2:
        matrix = frozen(np.eye(size) * matrix)
    can_be_negative = name.endswith("stiffness")
    least_eigenvalue = np.linalg.eigvalsh(matrix + matrix.T)[0]
    if not can_be_negative and least_eigenvalue < -ROUNDING * np.abs(matrix).max():
        raise InputError(f"{name} is negative for some motion. Give a positive semi-definite matrix.")
    return matrix


def _from_links(coefficients: Mapping, dofs: Sequence[str], name: str) -> Array:
    matrix = np.zeros((len(dofs), len(dofs)))
    for key, given in coefficients.items():
        link = link_weights(key, dofs, name)
        coefficient = number(given, f"{name}[{key!r}]")
        if name == "drag" and coefficient < 0:
            raise InputError("drag is negative for some motion. Give ρ Cd A / 2, which is zero or more.")
        matrix += coefficient * np.outer(link, link)
    return matrix


def is_number(mass: Any) -> bool:
    """Whether a `mass` is a body's, and not a matrix."""
    return mass is not None and not isinstance(mass, Mapping) and not finite(mass, "mass").ndim
