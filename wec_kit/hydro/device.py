"""A wave energy converter: hydrodynamics, inertia, stiffness and a power take-off."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from wec_kit.hydro import hydrostatics
from wec_kit.hydro.capytaine_bridge import to_mesh, to_panels
from wec_kit.hydro.hull import Hull
from wec_kit.hydro.sweep import solve_hull
from wec_kit.hydro.transfer import Hydrodynamics, Transfer
from wec_kit.support.checks import Array, InputError, assign, finite, frozen, one_of, positive
from wec_kit.support.storage import labelled
from wec_kit.waves.dispersion import GRAVITY

MATRICES = {
    "mass": "kg",
    "hydrostatic_stiffness": "N m-1",
    "pto_damping": "N s m-1",
    "pto_stiffness": "N m-1",
    "mooring_stiffness": "N m-1",
    "extra_damping": "N s m-1",
}
Motion = str | ArrayLike | Callable[[Array], ArrayLike]


def _matrix(value: Any, dofs: tuple[str, ...], name: str) -> Array:
    """A square matrix from a number, a diagonal, a matrix, or a diagonal by DOF name."""
    if isinstance(value, Mapping):
        if unknown := set(value) - set(dofs):
            raise InputError(f"{name} names {sorted(unknown)}, but the device's DOFs are {list(dofs)}.")
        value = [value.get(dof, 0.0) for dof in dofs]
    array, size = finite(value, name), len(dofs)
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


@dataclass(frozen=True, eq=False, repr=False)
class Device:
    """One wave energy converter. Build it with `from_hull`, `from_body` or a built-in shape.

    Each matrix may be a number, a diagonal, a full matrix, or a dict by DOF name. Units are for
    translations; rotations use N m and rad.

    Attributes
    ----------
    hydrodynamics
        The hull's transfer matrices.
    mass, hydrostatic_stiffness
        [kg], [N/m].
    pto_damping, pto_stiffness
        The power take-off [N s/m], [N/m]. What its damper takes is the device's power.
    mooring_stiffness, extra_damping
        [N/m], and linear losses [N s/m] that yield no power.
    rated_power
        A cap [W] on the mean power in each sea state, or None.
    name
        A label.
    """

    hydrodynamics: Hydrodynamics
    mass: Any
    hydrostatic_stiffness: Any = 0.0
    pto_damping: Any = 0.0
    pto_stiffness: Any = 0.0
    mooring_stiffness: Any = 0.0
    extra_damping: Any = 0.0
    rated_power: float | None = None
    name: str = "device"

    def __post_init__(self) -> None:
        assign(self, **{name: _matrix(getattr(self, name), self.dofs, name) for name in MATRICES})
        if self.rated_power is not None:
            assign(self, rated_power=positive(self.rated_power, "rated_power"))

    @classmethod
    def from_hull(
        cls,
        hull: Hull,
        dofs: str | Sequence[str] | Mapping[str, Motion],
        *,
        depth: float,
        density: float = 1025.0,
        mass: Any = None,
        hydrostatic_stiffness: Any = None,
        centre_of_mass: ArrayLike | None = None,
        rotation_centre: ArrayLike | None = None,
        **options: Any,
    ) -> Self:
        """Solve a hull with Capytaine, or fetch the result from the cache.

        Parameters
        ----------
        hull
            The wetted surface.
        dofs
            Names from "surge", "sway", "heave", "roll", "pitch" and "yaw". Or a dict from any name to one
            of those, to displacements (panel, 3), or to a function from points (n, 3) to displacements.
        depth, density
            Of the water [m, kg/m³]. ``numpy.inf`` is deep water.
        mass
            The body's mass [kg], by default what it displaces; or the whole mass matrix, which generalised
            DOFs need. A mass alone is spread like the displaced water.
        hydrostatic_stiffness
            By default from the hull. For a generalised DOF that counts the water's pressure alone.
        centre_of_mass, rotation_centre
            Points [m]. By default the centre of buoyancy, and the centre of mass.
        **options
            The other attributes of `Device`, and these for the BEM:

            - ``omega``: frequencies [rad/s]. By default from 0.15 to what the mesh resolves (3 at most),
              with more added around sharp resonances.
            - ``lid=True``: suppress irregular frequencies, with a lid as they near.
            - ``evanescent_modes``: 3 in finite depth. Close devices need more.
            - ``tolerance=1e-3``: the size of the first partial wave left out.
            - ``method="direct"``, or Capytaine's "indirect".
            - ``cache=True``, ``progress=True``.
        """
        if not isinstance(hull, Hull):
            raise InputError("hull must be a Hull. Use read_hull for a file, from_body for a Capytaine body.")
        density = positive(density, "density")
        named = dofs if isinstance(dofs, Mapping) else _by_name(dofs)
        if not named:
            raise InputError('A device needs at least one DOF, such as "heave".')
        gravity_centre = _point(centre_of_mass, hydrostatics.centre_of_buoyancy(hull), "centre_of_mass")
        pivot = _point(rotation_centre, gravity_centre, "rotation_centre")
        mesh = to_mesh(hull.panels)
        motions = {name: _motion(name, motion, mesh.faces_centers, pivot) for name, motion in named.items()}

        is_rigid = np.array([isinstance(motion, str) for motion in named.values()])
        index = [hydrostatics.RIGID_DOFS.index(m.lower()) for m in named.values() if isinstance(m, str)]
        body_mass = density * hull.volume
        if mass is None or (np.isscalar(mass) and is_rigid.all()):
            if not is_rigid.all():
                raise InputError(
                    "The hull does not tell a generalised DOF's inertia. Give `mass` as a matrix."
                )
            body_mass = body_mass if mass is None else positive(mass, "mass")
            mass = hydrostatics.rigid_inertia(hull, body_mass, gravity_centre, pivot)[np.ix_(index, index)]
        if hydrostatic_stiffness is None:
            fields = np.array(list(motions.values()))
            normal = np.einsum("dpx,px,p->dp", fields, mesh.faces_normals, mesh.faces_areas)
            hydrostatic_stiffness = -density * GRAVITY * normal @ fields[..., 2].T
            rigid = hydrostatics.rigid_stiffness(hull, density, body_mass, gravity_centre, pivot)
            hydrostatic_stiffness[np.ix_(is_rigid, is_rigid)] = rigid[np.ix_(index, index)]

        attributes = {
            name: options.pop(name) for name in [*MATRICES, "rated_power", "name"] if name in options
        }
        attributes |= {"mass": mass, "hydrostatic_stiffness": hydrostatic_stiffness}
        for name in attributes.keys() & MATRICES:  # Found now, not after minutes of BEM.
            _matrix(attributes[name], tuple(motions), name)
        return cls(solve_hull(hull, motions, depth, density, **options), **attributes)

    @classmethod
    def from_body(cls, body: Any, *, depth: float, density: float = 1025.0, **options: Any) -> Self:
        """Build a device from a Capytaine body: its immersed part, DOFs, inertia and stiffness.

        Where the body has no ``inertia_matrix`` or ``hydrostatic_stiffness``, Capytaine computes them.
        `options` are those of `from_hull`.
        """
        wet = body.immersed_part(water_depth=depth)
        if not wet.dofs:
            raise InputError("The body has no DOFs. Give it some, as with capytaine.rigid_body_dofs().")
        names = list(wet.dofs)
        for option, attribute, compute in [
            ("mass", "inertia_matrix", wet.compute_rigid_body_inertia),
            ("hydrostatic_stiffness", "hydrostatic_stiffness", wet.compute_hydrostatic_stiffness),
        ]:
            if option in options:
                continue
            matrix = getattr(body, attribute, None)
            if matrix is None and wet.center_of_mass is None:
                raise InputError(f"The body has no center_of_mass. Set it, or pass `{option}` as a matrix.")
            matrix = compute(rho=density) if matrix is None else matrix
            labels = {"influenced_dof": names, "radiating_dof": names}
            options[option] = matrix.sel(labels).values if isinstance(matrix, xr.DataArray) else matrix
        panels = to_panels(wet.mesh)
        corners = panels.reshape(-1, 3)
        middle = (corners.min(axis=0) + corners.max(axis=0)) / 2 * [1, 1, 0]
        motions = {
            name: dof.evaluate_motion(wet.mesh) if hasattr(dof, "evaluate_motion") else dof
            for name, dof in wet.dofs.items()
        }
        hull = Hull(panels - middle, f"From the Capytaine body {body.name}.")
        return cls.from_hull(hull, motions, depth=depth, density=density, **{"name": body.name, **options})

    @property
    def dofs(self) -> tuple[str, ...]:
        """The names of the degrees of freedom."""
        return self.hydrodynamics.dofs

    @property
    def hull(self) -> Hull:
        """The wetted surface."""
        return self.hydrodynamics.hull

    @property
    def radius(self) -> float:
        """Radius [m] of the device's circle, which no other device's may enter."""
        return self.hull.radius

    @property
    def depth(self) -> float:
        """Water depth [m]."""
        return self.hydrodynamics.depth

    def replace(self, **changes: Any) -> Self:
        """A copy with other attributes, such as ``pto_damping=5e5``. No BEM is run."""
        return replace(self, **changes)

    def impedance(
        self, omega: Array | float, added_mass: Array | float = 0, damping: Array | float = 0
    ) -> Array:
        """Force per displacement [N/m] at `omega` [rad/s]: the bracket in the paper's equation 1."""
        return (
            -(omega**2) * (self.mass + added_mass)
            - 1j * omega * (self.pto_damping + self.extra_damping + damping)
            + (self.hydrostatic_stiffness + self.pto_stiffness + self.mooring_stiffness)
        )

    def motion_matrix(self, omega: float, transfer: Transfer) -> Array:
        """Z⁻¹G: the displacement of each DOF per partial wave arriving."""
        return np.linalg.solve(self.impedance(omega, transfer.added_mass, transfer.damping), transfer.force)

    def plane_wave_motion(self, omega: Array) -> Array:
        """`motion_matrix` for propagating waves alone, at many `omega`: (frequency, dof, order)."""
        water = self.hydrodynamics
        radiation = (water.interpolate(name, omega) for name in ("added_mass", "damping"))
        return np.linalg.solve(
            self.impedance(omega[:, None, None], *radiation), water.propagating_force(omega)
        )

    def power(self, omega: Array | float, motion: Array) -> Array:
        """The paper's equation 2: mean power [W] from motions (..., dof, direction)."""
        return omega**2 / 2 * (motion.conj() * (self.pto_damping @ motion)).real.sum(axis=-2)

    def to_dataset(self) -> xr.Dataset:
        """Everything that defines the device."""
        water = self.hydrodynamics.to_dataset()
        variables = {name: (("dof", "moving_dof"), getattr(self, name), MATRICES[name]) for name in MATRICES}
        rating = {} if self.rated_power is None else {"rated_power": self.rated_power}
        return labelled("device", variables, **water.attrs, name=self.name, **rating).merge(water)

    @classmethod
    def from_dataset(cls, dataset: xr.Dataset) -> Self:
        """The inverse of `to_dataset`."""
        return cls(
            Hydrodynamics.from_dataset(dataset),
            **{name: dataset[name].values for name in MATRICES},
            rated_power=dataset.attrs.get("rated_power"),
            name=dataset.attrs["name"],
        )

    def __repr__(self) -> str:
        omega = self.hydrodynamics.omega
        return (
            f"Device {self.name!r}: {', '.join(self.dofs)}; radius {self.radius:.3g} m; depth {self.depth:g} m; "
            f"{len(self.hull.panels)} panels; {omega[0]:.3g} to {omega[-1]:.3g} rad/s"
        )


def _by_name(dofs: str | Sequence[str]) -> dict[str, Motion]:
    names = [
        one_of(dof, hydrostatics.RIGID_DOFS, "DOF") for dof in ([dofs] if isinstance(dofs, str) else dofs)
    ]
    return {name: name for name in names}


def _point(value: ArrayLike | None, default: Array, name: str) -> Array:
    point = default if value is None else finite(value, name)
    if point.shape != (3,):
        raise InputError(f"{name} must be (x, y, z) in metres; got shape {point.shape}.")
    return point


def _motion(name: str, motion: Motion, centres: Array, pivot: Array) -> Array:
    """The displacement of each panel's centre."""
    if isinstance(motion, str):
        index = hydrostatics.RIGID_DOFS.index(one_of(motion, hydrostatics.RIGID_DOFS, "DOF"))
        return hydrostatics.homogeneous(centres) @ hydrostatics.rigid_motions(pivot)[index].T
    field = finite(motion(centres) if callable(motion) else motion, f"The DOF {name!r}")
    if field.shape != centres.shape:
        raise InputError(
            f"The DOF {name!r} has shape {field.shape}. Give one vector a panel: {centres.shape}."
        )
    return field
