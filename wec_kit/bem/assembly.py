"""From what a user says of a device's parts, to its wetted surface, motions, mass and stiffness."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from wec_kit.bem import hydrostatics
from wec_kit.bem.hydrostatics import RIGID_DOFS, Dof, Part
from wec_kit.bem.joining import join
from wec_kit.hydro.dofs import as_matrix, is_number
from wec_kit.hydro.hull import Hull
from wec_kit.hydro.panels import panel_geometry
from wec_kit.support.calls import checked
from wec_kit.support.checks import Array, InputError, finite, one_of, positive, warn
from wec_kit.waves.dispersion import water_depth

Motion = str | ArrayLike | Callable[[Array], ArrayLike]
Motions = str | Sequence[str] | Mapping[str, Motion]


def point(value: Any, name: str) -> Array:
    """One point (x, y, z) [m]."""
    if (result := finite(value, name)).shape != (3,):
        raise InputError(f"{name} must be (x, y, z) in metres; got shape {result.shape}.")
    return result


@checked
def part(hull: Hull, density: float, mass: Any, inertia: Any, centre_of_mass: Any) -> Part:
    """A checked part. What is None follows from the displaced water."""
    if inertia is not None:
        inertia = finite(inertia, "inertia")
        inertia = np.diag(inertia) if inertia.shape == (3,) else inertia
        if inertia.shape != (3, 3) or np.abs(inertia - inertia.T).max() > 1e-6 * np.abs(inertia).max():
            raise InputError(
                "inertia must be a symmetric 3 x 3 matrix or its diagonal, about the centre of mass."
            )
        inertia = as_matrix(inertia, "xyz", "inertia")
    return Part(
        hull,
        positive(density, "density") * hull.volume if mass is None else positive(mass, "mass"),
        hydrostatics.centre_of_buoyancy(hull)
        if centre_of_mass is None
        else point(centre_of_mass, "centre_of_mass"),
        inertia,
    )


def named_dofs(motions: Motions, parts: Mapping[str, Part], pivot: Any) -> dict[str, Dof]:
    """The DOFs that `parts` share. They turn about `pivot` [m], or else about their centre of mass."""
    if not isinstance(motions, Mapping):
        listed = (
            motions
            if isinstance(motions, Sequence | np.ndarray) and not isinstance(motions, str)
            else [motions]
        )
        motions = {name: name for name in (one_of(each, RIGID_DOFS, "DOF") for each in listed)}
    if pivot is None:
        pivot = np.average(
            [each.centre for each in parts.values()], 0, [each.mass for each in parts.values()]
        )
    return {name: dof(name, each, parts, point(pivot, "rotation_centre")) for name, each in motions.items()}


def dof(name: str, motion: Motion, parts: Mapping[str, Part], pivot: Array) -> Dof:
    """One DOF, from a rigid motion's name, or from displacements."""
    if isinstance(motion, str):
        shift, axis = np.eye(6)[RIGID_DOFS.index(one_of(motion, RIGID_DOFS, "DOF"))].reshape(2, 3)
        return Dof.rotation(tuple(parts), axis, pivot) if axis.any() else Dof(tuple(parts), shift, axis)
    if len(parts) > 1:
        raise InputError(
            f"The DOF {name!r} is generalised, so it belongs to one part. Share only rigid DOFs."
        )
    centres = panel_geometry(next(iter(parts.values())).hull.panels)[0]
    field = finite(motion(centres) if callable(motion) else motion, f"The DOF {name!r}")
    if field.shape != centres.shape:
        raise InputError(
            f"The DOF {name!r} has shape {field.shape}. Give one vector a panel: {centres.shape}."
        )
    if not field.any():
        raise InputError(f"The DOF {name!r} moves no wetted panel. Leave it out.")
    if (field == field[0]).all():
        return Dof(tuple(parts), field[0], np.zeros(3))
    return Dof(tuple(parts), np.zeros(3), np.zeros(3), field)


class Assembly(NamedTuple):
    """A device before its BEM: `parts` and `dofs` by name, in water of some `density` [kg/m³].

    `matrix` is the mass matrix, if the user gave one. `unplaced` names the parts whose centre of mass is
    only the default.
    """

    parts: dict[str, Part]
    dofs: dict[str, Dof]
    density: float
    matrix: Any = None
    unplaced: tuple[str, ...] = ()

    @classmethod
    def of_hull(
        cls,
        hull: Hull,
        dofs: Motions,
        density: float,
        mass: Any,
        inertia: Any,
        centre_of_mass: Any,
        pivot: Any,
    ) -> "Assembly":
        """From the arguments of `Device.from_hull`."""
        parts = {"": part(hull, density, mass if is_number(mass) else None, inertia, centre_of_mass)}
        named = named_dofs(dofs, parts, pivot)
        unused = {"inertia": inertia, "centre_of_mass": centre_of_mass, "rotation_centre": pivot}
        if named and all(each.field is not None for each in named.values()):
            for name in (name for name, value in unused.items() if value is not None):
                warn(f'`{name}` has no effect, as every DOF is generalised. Name rigid ones, as "pitch".')
        return cls(parts, named, density, mass, ("",) * (centre_of_mass is None))

    @classmethod
    def of_parts(
        cls, hulls: Any, dofs: Any, density: float, mass: Any, inertia: Any, centre_of_mass: Any, pivot: Any
    ) -> "Assembly":
        """From the arguments of `Device.from_parts`."""
        if not isinstance(hulls, Mapping) or not hulls or not all(isinstance(name, str) for name in hulls):
            raise InputError(
                'parts must be a dict from names to hulls, such as {"float": hull, "spar": hull}.'
            )
        weighed = is_number(mass) or (isinstance(mass, Mapping) and not hulls.keys().isdisjoint(mass))
        given = {"mass": mass if weighed else None, "inertia": inertia, "centre_of_mass": centre_of_mass}
        masses, inertias, centres = (by_part(value, name, list(hulls)) for name, value in given.items())
        parts = {
            name: part(hull, density, masses.get(name), inertias.get(name), centres.get(name))
            for name, hull in hulls.items()
        }
        groups = _groups(dofs, list(parts))
        if isinstance(pivot, Mapping):
            pivots = {_group(key, list(parts), "rotation_centre"): each for key, each in pivot.items()}
            if stray := [key for key in pivots if key not in groups]:
                raise InputError(
                    f"rotation_centre names {stray}, but `dofs` moves {list(groups)}. Match them."
                )
        else:
            pivots = dict.fromkeys(groups, pivot)
        named = {
            f"{'+'.join(group)} {name}": each
            for group, motions in groups.items()
            for name, each in named_dofs(
                motions, {name: parts[name] for name in group}, pivots.get(group)
            ).items()
        }
        unplaced = tuple(name for name in parts if centres.get(name) is None)
        return cls(parts, named, density, None if weighed else mass, unplaced)

    @property
    def _has_matrix(self) -> bool:
        return self.matrix is not None and not is_number(self.matrix)

    def mass(self) -> Array:
        """The mass matrix [SI]."""
        if not self.dofs:
            raise InputError('A device needs at least one DOF, such as "heave".')
        if self._has_matrix:
            if any(each.inertia is not None for each in self.parts.values()):
                raise InputError(
                    "A mass matrix holds the inertia already. With `inertia`, give `mass` in kg."
                )
            matrix = as_matrix(self.matrix, list(self.dofs), "mass")
            if weightless := [name for name, own in zip(self.dofs, np.diag(matrix)) if not own]:
                warn(
                    f"`mass` leaves {weightless} with no inertia. Give every DOF's, or the body's mass in kg."
                )
            return matrix
        matrix = hydrostatics.mass_matrix(self.parts, list(self.dofs.values()))
        generalised = {name: each for name, each in self.dofs.items() if each.field is not None}
        if generalised and self.matrix is None:
            raise InputError("The hull does not tell a generalised DOF's inertia. Give `mass` as a matrix.")
        if generalised:
            warn(
                f"A body's mass does not tell the inertia of the generalised DOFs {list(generalised)}, so each "
                "is given that same number. Give `mass` as a matrix."
            )
            return matrix + float(self.matrix) * np.diag([name in generalised for name in self.dofs])
        return matrix

    def stiffness(self) -> Array:
        """The hydrostatic stiffness [SI]."""
        dofs = list(self.dofs.values())
        for name, part in self.parts.items():
            lever = np.abs(hydrostatics.lever_stiffness(name, dofs, part.centre)).max()
            is_guessed = (
                self._has_matrix and not self._slides(name) and part.mass == self.density * part.hull.volume
            )
            if is_guessed and lever > 1e-6 * part.hull.draft:
                warn(
                    f"The stiffness depends on the weight of {f'the part {name!r}' if name else 'the body'}, "
                    f"which a mass matrix does not tell, so it is taken as the displaced {part.mass:.4g} kg. "
                    "Give `mass` in kg with `inertia`, or give `hydrostatic_stiffness`."
                )
        parts = {name: self._weighed(name) for name in self.parts}
        return hydrostatics.stiffness_matrix(parts, dofs, self.density)

    def mass_offset(self) -> Array:
        """From the whole's centre of buoyancy to its centre of mass [m]."""
        hulls, masses, centres, _ = zip(*map(self._weighed, self.parts))
        buoyancy = [hydrostatics.centre_of_buoyancy(hull) for hull in hulls]
        return np.average(centres, 0, masses) - np.average(buoyancy, 0, [hull.volume for hull in hulls])

    def _own_rigid_dofs(self, name: str) -> list[tuple[int, Dof]]:
        return [
            (i, each)
            for i, each in enumerate(self.dofs.values())
            if each.parts == (name,) and each.field is None
        ]

    def _slides(self, name: str) -> list[tuple[int, Dof]]:
        """The translations of a part alone whose mass the user's matrix tells, each with its index."""
        if not self._has_matrix:
            return []
        matrix = as_matrix(self.matrix, list(self.dofs), "mass")
        return [(i, each) for i, each in self._own_rigid_dofs(name) if each.is_translation and matrix[i, i]]

    def _weighed(self, name: str) -> Part:
        """A part with the mass, and the centre of mass, that the user's matrix tells."""
        part = self.parts[name]
        slides = self._slides(name)
        if not slides:
            return part
        matrix = as_matrix(self.matrix, list(self.dofs), "mass")
        turns = [(j, each) for j, each in self._own_rigid_dofs(name) if each.axis.any()]
        # The least, since a PTO's own inertia may have been added to one DOF.
        mass = min(matrix[i, i] / (slide.shift @ slide.shift) for i, slide in slides)
        pairs = [(i, slide, j, turn) for i, slide in slides for j, turn in turns]
        if name not in self.unplaced or not pairs:
            return part._replace(mass=mass)
        # A slide and a turn couple by the mass times the lever of its centre.
        levers = [np.cross(slide.shift, turn.axis) for _, slide, _, turn in pairs]
        misfit = [matrix[i, j] / mass - slide.shift @ turn.at(part.centre) for i, slide, j, turn in pairs]
        return part._replace(mass=mass, centre=part.centre + np.linalg.lstsq(levers, misfit)[0])

    def joined(self, depth: float, description: str) -> tuple[Hull, dict[str, Array]]:
        """The parts as one hull, centred on its axis, and each DOF's displacement of its panels."""
        hulls = {name: each.hull for name, each in self.parts.items()}
        return join(hulls, self.dofs, water_depth(depth), description)


def by_part(value: Any, name: str, parts: list[str]) -> Mapping[str, Any]:
    """An argument as a dict by part. A lone part's may be given bare."""
    if not isinstance(value, Mapping):
        if value is not None and len(parts) > 1:
            raise InputError(f"Give `{name}` for each part, as {{{parts[0]!r}: ..., {parts[1]!r}: ...}}.")
        return {parts[0]: value}
    if unknown := [key for key in value if key not in parts]:
        raise InputError(f"{name} names {unknown}, but the parts are {parts}.")
    return value


def _group(key: Any, parts: list[str], name: str) -> tuple[str, ...]:
    listed = list(key) if isinstance(key, tuple) else [key]
    if not listed or any(each not in parts for each in listed):
        raise InputError(f"{name} names {key!r}, but the parts are {parts}.")
    return tuple(each for each in parts if each in listed)


def _groups(dofs: Any, parts: list[str]) -> dict[tuple[str, ...], Motions]:
    """The motions of each part, or of each group of parts that moves as one."""
    if isinstance(dofs, Mapping):
        return {_group(key, parts, "dofs"): motions for key, motions in dofs.items() if motions is not None}
    groups: dict[tuple[str, ...], Any] = {(name,): [] for name in parts}
    for entry in dofs if isinstance(dofs, list | tuple) else [dofs]:
        owner, _, motion = str(entry).rpartition(" ")  # "float heave" names one part's DOF.
        names = (owner,) if owner in parts else tuple(owner.split("+"))
        for group in [_group(names, parts, "dofs")] if owner else [(name,) for name in parts]:
            groups.setdefault(group, []).append(motion)
    return groups
