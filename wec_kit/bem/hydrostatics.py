"""Rigid parts, the ways they move, and the inertia and hydrostatic stiffness that follow."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from wec_kit.hydro.hull import Hull
from wec_kit.hydro.panels import panel_geometry, quadrature
from wec_kit.support.checks import Array
from wec_kit.waves.dispersion import GRAVITY

RIGID_DOFS = ("surge", "sway", "heave", "roll", "pitch", "yaw")


class Part(NamedTuple):
    """A hull with its `mass` [kg], its `centre` of mass [m] and its `inertia` [kg m²] about that.

    With no inertia, the mass is spread like the displaced water.
    """

    hull: Hull
    mass: float
    centre: Array
    inertia: Array | None = None


class Dof(NamedTuple):
    """One way to move, shared by the named `parts`.

    A rigid one displaces the point r by ``shift + axis × r``. A generalised one has a `field`: the
    displacement of each panel of its one part.
    """

    parts: tuple[str, ...]
    shift: Array
    axis: Array
    field: Array | None = None

    @classmethod
    def rotation(cls, parts: tuple[str, ...], axis: Array, pivot: Array) -> "Dof":
        """A turn about `axis` through `pivot` [m]."""
        return cls(parts, -np.cross(axis, pivot), np.asarray(axis, dtype=float))

    @property
    def is_translation(self) -> bool:
        """Whether all points move alike."""
        return self.field is None and not self.axis.any()

    def at(self, points: Array) -> Array:
        """A rigid DOF's displacement at `points` [m]."""
        return self.shift + np.cross(self.axis, points)

    def on_panels(self, name: str, hull: Hull) -> Array:
        """The displacement of each panel of the part `name`."""
        moved = self.at(panel_geometry(hull.panels)[0]) if self.field is None else self.field
        return moved if name in self.parts else np.zeros((len(hull.panels), 3))


def _volume_moments(hull: Hull) -> Array:
    """The integrals over the displaced volume of the products of (1, x, y, z), as a 4 x 4 matrix."""
    points, areas = quadrature(hull.panels)
    terms = np.column_stack([np.ones(len(points)), points])
    # The divergence theorem along x needs neither the waterplane nor a level bottom.
    power_of_x = np.add.outer(*2 * [np.array([0, 1, 0, 0])])
    return (terms.T * points[:, 0] * areas[:, 0]) @ terms / (power_of_x + 1)


def centre_of_buoyancy(hull: Hull) -> Array:
    """The centroid [m] of the displaced volume."""
    moments = _volume_moments(hull)
    return moments[0, 1:] / moments[0, 0]


def _inertia_per_mass(hull: Hull) -> Array:
    """The inertia [m²] of the displaced water about its centroid, for each kilogram."""
    moments = _volume_moments(hull) / hull.volume
    spread = moments[1:, 1:] - np.outer(moments[0, 1:], moments[0, 1:])
    return np.trace(spread) * np.eye(3) - spread


def _rigid(name: str, dofs: Sequence[Dof]) -> list[Dof]:
    """The DOFs, with those that do not move this part rigidly at rest."""
    still = Dof((), np.zeros(3), np.zeros(3))
    return [dof if name in dof.parts and dof.field is None else still for dof in dofs]


def mass_matrix(parts: Mapping[str, Part], dofs: Sequence[Dof]) -> Array:
    """The mass matrix [SI]. Rows and columns of generalised DOFs are zero."""
    matrix = np.zeros((len(dofs), len(dofs)))
    for name, part in parts.items():
        own = _rigid(name, dofs)
        moves, turns = np.array([dof.at(part.centre) for dof in own]), np.array([dof.axis for dof in own])
        inertia = part.mass * _inertia_per_mass(part.hull) if part.inertia is None else part.inertia
        matrix += part.mass * moves @ moves.T + turns @ inertia @ turns.T
    return matrix


def lever_stiffness(name: str, dofs: Sequence[Dof], point: Array) -> Array:
    """The stiffness [SI] from an upward force of 1 N that acts at `point` [m] of the part `name`."""

    def entry(loaded: Dof, moving: Dof) -> float:
        # A DOF of more parts carries the axis of one of fewer along with it, as a translation does a turn's.
        carried = (len(moving.parts), moving.is_translation) > (len(loaded.parts), loaded.is_translation)
        outer, inner = (moving, loaded) if carried else (loaded, moving)
        return -np.cross(outer.axis, inner.at(point))[2]

    own = _rigid(name, dofs)
    return np.array([[entry(loaded, moving) for moving in own] for loaded in own])


def stiffness_matrix(parts: Mapping[str, Part], dofs: Sequence[Dof], density: float) -> Array:
    """The stiffness [SI] from buoyancy and weight. For a generalised DOF it is the water's pressure alone."""
    matrix, is_rigid = np.zeros((len(dofs), len(dofs))), np.array([dof.field is None for dof in dofs])
    for name, (hull, mass, centre, _) in parts.items():
        points, areas = quadrature(hull.panels)
        rise = np.array([dof.at(points)[:, 2] for dof in _rigid(name, dofs)])
        # Over the waterplane, which closes the hull.
        rigid = -density * (rise * areas[:, 2]) @ rise.T
        rigid += density * hull.volume * lever_stiffness(name, dofs, centre_of_buoyancy(hull))
        rigid -= mass * lever_stiffness(name, dofs, centre)

        _, normals, sizes = panel_geometry(hull.panels)
        fields = np.array([dof.on_panels(name, hull) for dof in dofs])
        pressure = -density * np.einsum("dpx,px,p->dp", fields, normals, sizes) @ fields[..., 2].T
        matrix += np.where(np.outer(is_rigid, is_rigid), rigid, pressure)
    return GRAVITY * matrix
