"""A device's matrices, from the ways that users give them."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from wec_kit.support.checks import Array, InputError, finite, frozen, number


def link_weights(key: Any, dofs: Sequence[str], name: str) -> Array:
    """The weights on `dofs` that give one DOF's motion, or for a pair of names their relative motion."""
    ends = [key] if isinstance(key, str) else list(key) if isinstance(key, Sequence) else []
    if unknown := [end for end in ends if end not in dofs]:
        raise InputError(f"{name} names {unknown}, but the device's DOFs are {list(dofs)}.")
    if not 0 < len(ends) == len(set(ends)) <= 2:
        raise InputError(f"{name} has the key {key!r}. Give a DOF, or a pair of two different ones.")
    weights = np.zeros(len(dofs))
    weights[[dofs.index(end) for end in ends]] = [1, -1][: len(ends)]
    return weights


def as_matrix(value: Any, dofs: Sequence[str], name: str) -> Array:
    """A square matrix from a number, a diagonal, a matrix, or a dict by DOF or pair of DOFs."""
    size = len(dofs)
    if isinstance(value, Mapping):
        links = [
            (link_weights(key, dofs, name), number(each, f"{name}[{key!r}]")) for key, each in value.items()
        ]
        if name == "drag" and any(each < 0 for _, each in links):
            raise InputError("drag is negative for some motion. Give ρ Cd A / 2, which is zero or more.")
        value = sum((each * np.outer(link, link) for link, each in links), np.zeros((size, size)))
    array = finite(value, name)
    if array.shape not in [(), (size,), (size, size)]:
        raise InputError(
            f"{name} has shape {array.shape}. For the DOFs {list(dofs)} give a number, {size} diagonal "
            f"values or a {size} x {size} matrix."
        )
    matrix = frozen(array if array.ndim == 2 else np.eye(size) * array)
    can_be_negative = name.endswith("stiffness")
    if not can_be_negative and np.linalg.eigvalsh(matrix + matrix.T)[0] < -1e-9 * np.abs(matrix).max():
        raise InputError(f"{name} is negative for some motion. Give a positive semi-definite matrix.")
    return matrix
