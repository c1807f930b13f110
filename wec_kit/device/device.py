"""A wave energy converter: hydrodynamics, inertia, stiffness and a power take-off."""

import json
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, fields, replace
from functools import cached_property
from typing import Any, Self

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from wec_kit.bem.assembly import Assembly, Motions, is_number
from wec_kit.bem.body import read_body
from wec_kit.bem.sweep import solve_hull
from wec_kit.device.attributes import LIMITS, MATRICES, check_stability, checked_attributes
from wec_kit.device.links import Links
from wec_kit.hydro.hull import Hull
from wec_kit.hydro.transfer import Hydrodynamics, Transfer
from wec_kit.support.checks import Array, InputError, assign, warn
from wec_kit.support.storage import labelled

_SETTINGS = ("name", "rated_power", *LIMITS, "efficiency", "survival_hs", "control")
_OF_A_MACHINE = ("drag", *_SETTINGS[1:])


@dataclass(frozen=True, eq=False, repr=False)
class Device:
    """One wave energy converter. Build it with `from_hull`, `from_parts`, `from_body` or a built-in shape.

    Each matrix may be a number, a diagonal, a full matrix, or a dict by DOF name. A key that is a pair of
    DOFs acts on their relative motion. Units are for translations; rotations use N m and rad.

    Attributes
    ----------
    hydrodynamics
        The hull's transfer matrices.
    mass, hydrostatic_stiffness
        The mass matrix [kg], and the stiffness [N/m] from buoyancy and weight.
    pto_damping, pto_stiffness
        The power take-off [N s/m], [N/m]. What its damper takes is the device's power.
    mooring_stiffness, extra_damping
        [N/m], and linear losses [N s/m] that yield no power.
    rated_power
        A cap [W] on the mean delivered power in each sea state, or None.
    name
        A label.
    drag
        [N s²/m²]: a force ``-drag |v| v`` on the device's own velocity, that is ρ Cd A / 2.
    max_pto_force
        [N] at which a damper's force saturates; its spring's does not. One number, or a dict by damper.
    max_stroke
        [m]: the most that a damper's significant amplitude, two standard deviations, may be. The damping is
        raised to keep it; where the force cannot, the device is parked. One number, or a dict by damper.
    efficiency
        The share of the absorbed power that is delivered.
    survival_hs
        [m]: in higher seas the device is parked.
    control
        "fixed", or "tuned": the dampers are scaled together to the best power in each sea state.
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
    drag: Any = 0.0
    max_pto_force: Any = None
    max_stroke: Any = None
    efficiency: float = 1.0
    survival_hs: float | None = None
    control: str = "fixed"

    def __post_init__(self) -> None:
        assign(
            self,
            **checked_attributes(
                {field.name: getattr(self, field.name) for field in fields(self)}, self.dofs
            ),
        )
        if self.is_nonlinear:
            self.links  # noqa: B018  Their faults are found now.

    @classmethod
    def from_hull(
        cls,
        hull: Hull,
        dofs: Motions,
        *,
        depth: float,
        density: float = 1025.0,
        mass: Any = None,
        inertia: ArrayLike | None = None,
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
            The body's mass [kg], by default what it displaces. Or the whole mass matrix, which generalised
            DOFs need; the weight is then read from its translations.
        inertia
            About the centre of mass [kg m²]: 3 x 3, or its diagonal. By default the mass is spread like the
            displaced water.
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
        assembly = Assembly.of_hull(hull, dofs, density, mass, inertia, centre_of_mass, rotation_centre)
        motions = {name: dof.on_panels("", hull) for name, dof in assembly.dofs.items()}
        return cls._solved(assembly, hull, motions, depth, hydrostatic_stiffness, options)

    @classmethod
    def from_parts(
        cls,
        parts: Mapping[str, Hull],
        dofs: str | Sequence[str] | Mapping[Any, Motions],
        *,
        depth: float,
        density: float = 1025.0,
        mass: Any = None,
        inertia: Any = None,
        hydrostatic_stiffness: Any = None,
        centre_of_mass: Any = None,
        rotation_centre: Any = None,
        **options: Any,
    ) -> Self:
        """Solve a device of several rigid parts, such as a float on a spar.

        Parameters
        ----------
        parts
            Hulls by name, in shared axes: see ``read_hull(centre=False)``. Walls where they touch each other
            or the sea bed are removed, and the whole is centred on the device's axis.
        dofs
            As for `from_hull`, for every part: "heave" gives the DOFs "float heave" and "spar heave". Or a
            dict by part, where a part left out is fixed. A tuple of parts moves as one:
            ``{("fore", "aft"): "heave", "fore": "pitch", "aft": "pitch"}`` is a hinged raft, whose first DOF
            is "fore+aft heave".
        mass, inertia, centre_of_mass
            Dicts by part, of what `from_hull` takes. A part with no mass floats in equilibrium. `mass` may
            also be the whole matrix.
        rotation_centre
            One point [m] for all, such as a hinge, or a dict with the keys of `dofs`. By default the centre
            of mass of what turns.
        depth, density, hydrostatic_stiffness, **options
            As for `from_hull`.
        """
        assembly = Assembly.of_parts(parts, dofs, density, mass, inertia, centre_of_mass, rotation_centre)
        hull, motions = assembly.joined(depth, f"Parts: {', '.join(parts)}.")
        return cls._solved(assembly, hull, motions, depth, hydrostatic_stiffness, options)

    @classmethod
    def from_body(cls, body: Any, *, depth: float, density: float = 1025.0, **options: Any) -> Self:
        """Build a device from the immersed part and the DOFs of a Capytaine body, or of several joined.

        `options` are those of `from_hull`, with points in the body's own axes. They come first; then the
        body's ``inertia_matrix``, ``hydrostatic_stiffness``, ``mass`` and ``center_of_mass``; then the
        defaults of `from_hull`.
        """
        names = ("mass", "inertia", "centre_of_mass", "rotation_centre", "hydrostatic_stiffness")
        given = {name: value for name in names if (value := options.pop(name, None)) is not None}
        assembly, stiffness = read_body(body, depth, density, given)
        hull, motions = assembly.joined(depth, f"From the Capytaine body {body.name}.")
        return cls._solved(assembly, hull, motions, depth, stiffness, {"name": body.name, **options})

    @classmethod
    def _solved(
        cls,
        assembly: Assembly,
        hull: Hull,
        motions: dict[str, Array],
        depth: float,
        stiffness: Any,
        options: dict,
    ) -> Self:
        own = {field.name: options.pop(field.name) for field in fields(cls)[1:] if field.name in options}
        own["mass"] = assembly.mass()
        own["hydrostatic_stiffness"] = assembly.stiffness() if stiffness is None else stiffness
        # Faults are found now, not after minutes of BEM.
        check_stability(
            tuple(motions),
            checked_attributes({field.name: field.default for field in fields(cls)} | own, tuple(motions)),
        )
        return cls(solve_hull(hull, motions, depth, assembly.density, **options), **own)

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

    @property
    def is_nonlinear(self) -> bool:
        """Whether its motion depends on the sea state: through drag, a limit on its PTO, or tuned control."""
        return bool(self.drag.any() or self.max_pto_force or self.max_stroke or self.control == "tuned")

    @cached_property
    def links(self) -> Links:
        """The motions that its dampers and drag act on."""
        matrices = {name: getattr(self, name) for name in ("pto_damping", "drag", "extra_damping")}
        if self.control == "tuned" and not self.pto_damping.any() and len(self.dofs) == 1:
            matrices["pto_damping"] = self.mass * 1.0  # [rad/s]: only where the tuning starts.
        return Links.of(self.dofs, matrices, {name: getattr(self, name) for name in LIMITS})

    def linear(self, damping: Array | None = None, drag: Array | None = None) -> Self:
        """The device with linear dampers [N s/m] on its `links` for its PTO and its drag, and no books to keep.

        By default they are those of very small waves.
        """
        ideal: dict[str, Any] = {
            field.name: field.default for field in fields(self) if field.name in _OF_A_MACHINE
        }
        return replace(
            self,
            pto_damping=self.links.matrix(self.links.damping if damping is None else damping),
            extra_damping=self.extra_damping + (0.0 if drag is None else self.links.matrix(drag)),
            **ideal,
        )

    def replace(self, **changes: Any) -> Self:
        """A copy with other attributes, such as ``pto_damping=5e5``. No BEM is run."""
        if unknown := sorted(changes.keys() - {field.name for field in fields(self)}):
            raise InputError(
                f"replace cannot change {unknown}. It takes {[field.name for field in fields(self)[1:]]}; for "
                "anything else, build the device again."
            )
        moves = self.hydrodynamics.motions
        if is_number(changes.get("mass")) and np.ptp(moves, axis=1).any():
            warn(
                f"replace(mass=...) sets the mass matrix, so each of {list(self.dofs)} gets that one number, "
                "and the stiffness stays. Give a matrix, or build the device again with `mass` and `inertia`."
            )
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
        settings = {name: getattr(self, name) for name in _SETTINGS if getattr(self, name) is not None}
        settings |= {name: json.dumps(value) for name, value in settings.items() if isinstance(value, tuple)}
        return labelled("device", variables, **water.attrs, **settings).merge(water)

    @classmethod
    def from_dataset(cls, dataset: xr.Dataset) -> Self:
        """The inverse of `to_dataset`."""
        settings = {name: dataset.attrs[name] for name in _SETTINGS if name in dataset.attrs}
        settings |= {
            name: json.loads(settings[name]) for name in LIMITS if isinstance(settings.get(name), str)
        }
        stored = [name for name in MATRICES if name != "drag" or dataset.attrs["format_version"] > 1]
        settings.update({name: dataset[name].values for name in stored})
        return cls(Hydrodynamics.from_dataset(dataset), **settings)

    def __repr__(self) -> str:
        omega = self.hydrodynamics.omega
        return (
            f"Device {self.name!r}: {', '.join(self.dofs)}; radius {self.radius:.3g} m; depth {self.depth:g} m; "
            f"{len(self.hull.panels)} panels; {omega[0]:.3g} to {omega[-1]:.3g} rad/s"
        )
