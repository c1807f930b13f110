"""A real machine's drag and limits, as laws on its links: single DOFs, or the differences between two."""

from collections.abc import Mapping, Sequence
from itertools import combinations
from typing import Any, NamedTuple

import numpy as np
from scipy.linalg import block_diag

from wec_kit.hydro.dofs import ROUNDING, link_weights
from wec_kit.hydro.hull import Hull
from wec_kit.hydro.panels import panel_geometry
from wec_kit.hydro.transfer import Hydrodynamics
from wec_kit.support.checks import Array, InputError

_COUPLED_DRAG = "This drag matrix does not say which motions it resists. Give a dict by DOF or pair of DOFs."
_COUPLED_PTO = (
    "A limit on force or stroke belongs to a damper, and this pto_damping matrix does not say where its dampers "
    "are. Give it as a dict by DOF or pair of DOFs."
)

_CLOSE = 0.02  # [rad] from a right angle, or from the horizontal.
_MOST_MISFIT = 1e-3  # Of a rigid motion: room for a mesh that a file has rounded.
_ROUNDING = 1e-9  # Of a DOF's largest motion.


def split_into_links(matrix: Array, refusal: str | None = None) -> list[tuple[Array, float]]:
    """A matrix's symmetric part as a sum of ``coefficient * outer(link, link)``.

    A matrix that couples DOFs in a general way has many such sums. That is harmless to a linear law. For any
    other the choice would be a guess, so the caller gives the `refusal` to raise.
    """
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
    if refusal and np.sum(strengths > noise) > 1:
        raise InputError(refusal)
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
    max_force
        The damper's limit [N]; infinite where it has none.
    max_stroke
        The damper's limit [m]; infinite where it has none.
    partner
        The link at right angles whose drag shares one speed with this one's, as sway's does with surge's. It is
        the link itself where there is none.
    """

    weights: Array
    damping: Array
    drag: Array
    max_force: Array
    max_stroke: Array
    partner: Array

    @classmethod
    def of(cls, water: Hydrodynamics, matrices: Mapping[str, Array], limits: Mapping[str, Any]) -> "Links":
        """From ``pto_damping``, ``drag`` and ``extra_damping``, and ``max_pto_force`` and ``max_stroke``."""
        dofs = water.dofs
        refusals = {"drag": _COUPLED_DRAG, "pto_damping": _COUPLED_PTO if any(limits.values()) else None}
        laws: dict[tuple, dict[str, float]] = {}
        for name, matrix in matrices.items():
            for link, coefficient in split_into_links(matrix, refusals.get(name)):
                laws.setdefault(tuple(link.round(12).tolist()), {})[name] = coefficient
        if not laws:  # One idle link, so that no array is empty.
            laws[tuple(np.eye(len(dofs))[0].tolist())] = {}

        def coefficients(name: str) -> Array:
            return np.array([on_link.get(name, 0.0) for on_link in laws.values()])

        weights = np.array(list(laws))
        damping = coefficients("pto_damping")
        drag = coefficients("drag")
        bounds = {name: _bounds(limit, name, dofs, weights, damping > 0) for name, limit in limits.items()}
        return cls(
            weights,
            damping,
            drag=drag,
            max_force=bounds["max_pto_force"],
            max_stroke=bounds["max_stroke"],
            partner=_partners(weights, drag > 0, water),
        )

    @classmethod
    def joined(cls, by_device: Sequence["Links"]) -> "Links":
        """The links of several devices in a row, on all their DOFs."""
        starts = np.cumsum([0, *(len(links.weights) for links in by_device)])
        laws = ("damping", "drag", "max_force", "max_stroke")
        return cls(
            weights=block_diag(*(links.weights for links in by_device)),
            partner=np.concatenate([start + links.partner for start, links in zip(starts, by_device)]),
            **{name: np.concatenate([getattr(links, name) for links in by_device]) for name in laws},
        )

    def matrix(self, coefficients: Array) -> Array:
        """The DOFs' matrix of dampers of these `coefficients` on the links."""
        return link_matrix(self.weights, coefficients)


def link_matrix(weights: Array, coefficients: Array) -> Array:
    """The DOFs' matrix of springs or dampers of these `coefficients`, on links of these `weights`."""
    return (weights.T * coefficients) @ weights


def with_dampers(pto_damping: Array, weights: Array, damping: Array) -> Array:
    """A PTO's matrix with other dampers on its links. Its antisymmetric part is on no link, and stays."""
    return link_matrix(weights, damping) + (pto_damping - pto_damping.T) / 2


def ownership(by_device: Sequence[Any]) -> Array:
    """Whether each of the joined links belongs to each device: (link, device). Each item has link `weights`."""
    counts = [len(links.weights) for links in by_device]
    return np.repeat(np.eye(len(by_device), dtype=bool), counts, axis=0)


def _partners(weights: Array, has_drag: Array, water: Hydrodynamics) -> Array:
    """`Links.partner`."""
    partner = np.arange(len(weights))
    if has_drag.sum() < 2:
        return partner
    turned = weights[:, quarter_turns(water.hull, water.motions)]
    for first, second in combinations(np.flatnonzero(has_drag), 2):
        if (np.abs(turned[first]) == np.abs(weights[second])).all():
            partner[first] = second
            partner[second] = first
    return partner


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


def quarter_turns(hull: Hull, motions: Array) -> Array:
    """For each DOF of `motions` (dof, panel, 3), the index of the DOF at right angles to it, or else its own.

    Such pairs are surge and sway, or roll and pitch. They are recognised by how they move the hull, since users name
    DOFs as they like. Only each panel's motion along itself is used, because the motion across it includes the water
    that a joint pushes out.
    """
    slid = [slid_panels(hull, motion) for motion in motions]
    turned = np.arange(len(motions))
    for first, second in combinations(range(len(motions)), 2):
        if not (slid[first] & slid[second]).any():
            continue
        # If they move one part, each is a rigid motion of all the panels that either moves.
        part = slid[first] | slid[second]
        first_kind, first_axis = _rigid_motion(hull.panels[part], motions[first, part])
        second_kind, second_axis = _rigid_motion(hull.panels[part], motions[second, part])
        is_level = abs(first_axis[2]) < _CLOSE and abs(second_axis[2]) < _CLOSE
        is_square = abs(first_axis @ second_axis) < _CLOSE
        if first_kind and first_kind == second_kind and is_level and is_square:
            turned[first] = second
            turned[second] = first
    return turned


def slid_panels(hull: Hull, motion: Array) -> Array:
    """Whether a `motion` (panel, 3) slides each panel along itself. Such panels are on the part that it moves."""
    _, normals, _ = panel_geometry(hull.panels)
    along = np.linalg.norm(np.cross(normals, motion), axis=1)
    return along > _ROUNDING * np.abs(motion).max()


def _rigid_motion(panels: Array, motion: Array) -> tuple[str | None, Array]:
    """Whether a `motion` of some `panels` is a "slide", a "turn" or neither; and its unit axis."""
    centres, normals, _ = panel_geometry(panels)
    slides = [np.broadcast_to(axis, centres.shape) for axis in np.eye(3)]
    turns = [np.cross(axis, centres) for axis in np.eye(3)]
    along = np.cross(normals, motion).ravel()
    for kind, fields in (("slide", slides), ("turn", slides + turns)):
        basis = np.column_stack([np.cross(normals, field).ravel() for field in fields])
        amounts = np.linalg.lstsq(basis, along)[0]
        if np.linalg.norm(basis @ amounts - along) < _MOST_MISFIT * np.linalg.norm(along):
            axis = amounts[-3:]
            return kind, axis / np.linalg.norm(axis)
    return None, np.zeros(3)
