"""A wave energy converter: hydrodynamics, inertia, stiffness and a power take-off."""

import inspect
import json
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, fields, replace
from functools import cached_property
from typing import TYPE_CHECKING, Any, Self

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from wec_kit.device.attributes import LIMITS, MATRICES, check_stability, checked_attributes
from wec_kit.hydro.dofs import Link, Matrix, is_number
from wec_kit.hydro.hull import Hull
from wec_kit.hydro.transfer import Hydrodynamics, Transfer
from wec_kit.support.calls import check_options, checked
from wec_kit.support.checks import Array, InputError, assign, plausible, warn
from wec_kit.support.storage import labelled
from wec_kit.support.threads import one_thread

if TYPE_CHECKING:  # The BEM, and a machine's links, are loaded by the calls that need them.
    from wec_kit.bem.assembly import Assembly, Motions
    from wec_kit.bem.capytaine_bridge import FloatingBody
    from wec_kit.device.links import Links

Limit = float | Mapping[Link, float] | Sequence[tuple[Link, float]] | None  # For every damper, or by damper.
Parts = str | tuple[str, ...]  # A part's name, or those of several that move as one.

_MACHINE_SETTINGS = ("rated_power", *LIMITS, "efficiency", "survival_hs", "control")
_SETTINGS = ("name", *_MACHINE_SETTINGS)
# [1/s] at full size. Times the mass, the tuning of a device with no damper starts here.
_FIRST_TUNING_RATE = 1.0


@checked
@dataclass(frozen=True, eq=False, repr=False)
class Device:
    """One wave energy converter. Build it with `from_hull`, `from_parts`, `from_body` or a built-in shape.

    Each matrix may be a number, a diagonal, a full matrix, or a dict by DOF name. A key that is a pair of
    DOFs acts on their relative motion. Units are for translations; rotations use N m and rad.

    Parameters
    ----------
    hydrodynamics
        The hull's transfer matrices.
    mass
        The mass matrix [kg].
    hydrostatic_stiffness
        The stiffness [N/m] from buoyancy and weight.
    pto_damping
        The power take-off's damper [N s/m]. What it takes is the device's power.
    pto_stiffness
        The power take-off's spring [N/m].
    mooring_stiffness
        The moorings' stiffness [N/m].
    extra_damping
        Linear losses [N s/m] that yield no power.
    rated_power
        A cap [W] on the mean delivered power in each sea state, or None.
    name
        A label.
    drag
        ρ Cd A / 2 [N s²/m²], which gives a force ``-drag |v| v`` on the device's own velocity. With one value
        for surge and sway, ``|v|`` is the speed in the horizontal plane; and likewise for roll and pitch.
    max_pto_force
        The force [N] at which a damper saturates; its spring does not. One number, or a dict by damper.
    max_stroke
        The most [m] that a damper's significant amplitude, two standard deviations, may be. The damping is
        raised to keep it; where the force cannot, the device is parked. One number, or a dict by damper.
    efficiency
        The share of the absorbed power that is delivered.
    survival_hs
        The significant wave height [m] above which the device is parked.
    control
        "fixed", or "tuned": the dampers are scaled together to the best power in each sea state.

    Examples
    --------
    >>> barge = wk.cases.yeu_barge()
    >>> softer = barge.replace(pto_damping=3e5)
    >>> softer.dofs, softer.pto_damping
    (('surge',), array([[300000.]]))
    """

    hydrodynamics: Hydrodynamics
    mass: Matrix
    hydrostatic_stiffness: Matrix = 0.0
    pto_damping: Matrix = 0.0
    pto_stiffness: Matrix = 0.0
    mooring_stiffness: Matrix = 0.0
    extra_damping: Matrix = 0.0
    rated_power: float | None = None
    name: str = "device"
    drag: Matrix = 0.0
    max_pto_force: Limit = None
    max_stroke: Limit = None
    efficiency: float = 1.0
    survival_hs: float | None = None
    control: str = "fixed"

    def __post_init__(self) -> None:
        given = {name: getattr(self, name) for name in self._defaults()}
        assign(self, **checked_attributes(given, self.dofs))
        if self.is_nonlinear:
            self.links  # noqa: B018  Their faults are found now.

    @classmethod
    def _defaults(cls) -> dict[str, Any]:
        """Every attribute but the hydrodynamics, with its default."""
        return {field.name: field.default for field in fields(cls) if field.name != "hydrodynamics"}

    @classmethod
    @one_thread()
    def from_hull(
        cls,
        hull: Hull,
        dofs: "Motions",
        *,
        depth: float,
        density: float = 1025.0,
        mass: Matrix | None = None,
        inertia: ArrayLike | None = None,
        hydrostatic_stiffness: Matrix | None = None,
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
        depth
            Water depth [m]. ``numpy.inf`` is deep water.
        density
            The water's density [kg/m³].
        mass
            The body's mass [kg], by default what it displaces. Or the whole mass matrix, which generalised
            DOFs need; the weight is then read from its translations.
        inertia
            About the centre of mass [kg m²]: 3 x 3, or its diagonal. By default the mass is spread like the
            displaced water.
        hydrostatic_stiffness
            By default from the hull. For a generalised DOF that counts the water's pressure alone.
        centre_of_mass
            A point [m]. By default the centre of buoyancy.
        rotation_centre
            The point [m] that rotations turn about. By default the centre of mass.
        **options
            The other attributes of `Device`, and these for the BEM:

            - ``omega``: frequencies [rad/s]. By default from 0.15 to what the mesh resolves, with more added
              around sharp resonances. They stop at 3, or higher for a hull of under 125 m³, such as a model.
            - ``lid=True``: suppress irregular frequencies, with a lid as they near.
            - ``evanescent_modes``: 3 in finite depth. Close devices need more.
            - ``tolerance=1e-3``: the size of the first partial wave left out.
            - ``method="direct"``, or Capytaine's "indirect".
            - ``cache=True``, ``progress=True``.
        """
        from wec_kit.bem.assembly import Assembly

        assembly = Assembly.of_hull(hull, dofs, density, mass, inertia, centre_of_mass, rotation_centre)
        motions = {name: dof.on_panels("", hull) for name, dof in assembly.dofs.items()}
        return cls._solved(assembly, hull, motions, depth, hydrostatic_stiffness, options)

    @classmethod
    @one_thread()
    def from_parts(
        cls,
        parts: Mapping[str, Hull],
        dofs: "str | Sequence[str] | Mapping[Parts, Motions]",
        *,
        depth: float,
        density: float = 1025.0,
        mass: Matrix | None = None,
        inertia: ArrayLike | Mapping[str, ArrayLike] | None = None,
        hydrostatic_stiffness: Matrix | None = None,
        centre_of_mass: ArrayLike | Mapping[str, ArrayLike] | None = None,
        rotation_centre: ArrayLike | Mapping[Parts, ArrayLike] | None = None,
        **options: Any,
    ) -> Self:
        """Solve a device of several rigid parts, such as a float on a spar.

        Parameters
        ----------
        parts
            Hulls by name, in shared axes: see ``read_hull(centre=False)``. Walls where they touch each other
            or the sea bed leave the mesh, but still feel the pressure of the water around them. The whole is
            centred on the device's axis.
        dofs
            As for `from_hull`, for every part: "heave" gives the DOFs "float heave" and "spar heave". Or a
            dict by part, where a part left out is fixed. A tuple of parts moves as one:
            ``{("fore", "aft"): "heave", "fore": "pitch", "aft": "pitch"}`` is a hinged raft, whose first DOF
            is "fore+aft heave".
        depth
            Water depth [m]. ``numpy.inf`` is deep water.
        density
            The water's density [kg/m³].
        mass
            Masses [kg] in a dict by part, or the whole mass matrix. A part with no mass floats in equilibrium.
        inertia
            A dict by part, of inertias [kg m²] as for `from_hull`.
        hydrostatic_stiffness
            The whole matrix [N/m]. By default from the hulls.
        centre_of_mass
            Points [m] in a dict by part. By default each part's centre of buoyancy.
        rotation_centre
            One point [m] for all, such as a hinge, or a dict with the keys of `dofs`. By default the centre
            of mass of what turns.
        **options
            The other attributes of `Device`, and the BEM's settings: see `from_hull`.
        """
        from wec_kit.bem.assembly import Assembly

        assembly = Assembly.of_parts(parts, dofs, density, mass, inertia, centre_of_mass, rotation_centre)
        hull, motions = assembly.joined(depth, f"Parts: {', '.join(parts)}.")
        return cls._solved(assembly, hull, motions, depth, hydrostatic_stiffness, options)

    @classmethod
    @one_thread()
    def from_body(
        cls, body: "FloatingBody", *, depth: float, density: float = 1025.0, **options: Any
    ) -> Self:
        """Build a device from the immersed part and the DOFs of a Capytaine body, or of several joined.

        Parameters
        ----------
        body
            A Capytaine ``FloatingBody``. Its ``inertia_matrix``, ``hydrostatic_stiffness``, ``mass`` and
            ``center_of_mass`` are used where `options` give none.
        depth
            Water depth [m]. ``numpy.inf`` is deep water.
        density
            The water's density [kg/m³].
        **options
            The other arguments of `from_hull`, with points in the body's own axes.
        """
        from wec_kit.bem.body import read_body

        about_mass = ("mass", "inertia", "centre_of_mass", "rotation_centre", "hydrostatic_stiffness")
        given = {name: options.pop(name, None) for name in about_mass}
        given = {name: value for name, value in given.items() if value is not None}
        assembly, stiffness = read_body(body, depth, density, given)
        hull, motions = assembly.joined(depth, f"From the Capytaine body {body.name}.")
        options.setdefault("name", body.name)
        return cls._solved(assembly, hull, motions, depth, stiffness, options)

    @classmethod
    def _solved(
        cls,
        assembly: "Assembly",
        hull: Hull,
        motions: dict[str, Array],
        depth: float,
        stiffness: Any,
        options: dict[str, Any],
    ) -> Self:
        """The device, with its `hull` solved for its `motions`. `options` that are not its own go to the BEM."""
        from wec_kit.bem.sweep import solve_hull

        defaults = cls._defaults()
        own = {name: value for name, value in options.items() if name in defaults}
        for_bem = {name: value for name, value in options.items() if name not in defaults}
        check_options(for_bem, [*defaults, *inspect.getfullargspec(solve_hull).kwonlyargs], "A device")
        plausible(assembly.density, "density")
        own["mass"] = assembly.mass()
        own["hydrostatic_stiffness"] = assembly.stiffness() if stiffness is None else stiffness

        # Faults are found now, not after minutes of BEM.
        dofs = tuple(motions)
        check_stability(dofs, checked_attributes(defaults | own, dofs))
        hydrodynamics = solve_hull(hull, motions, depth, assembly.density, **for_bem)
        return cls(replace(hydrodynamics, mass_offset=assembly.mass_offset()), **own)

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
    def links(self) -> "Links":
        """The motions that its dampers and drag act on."""
        from wec_kit.device.links import Links

        matrices = {name: getattr(self, name) for name in ("pto_damping", "drag", "extra_damping")}
        if self.control == "tuned" and not self.pto_damping.any() and len(self.dofs) == 1:
            matrices["pto_damping"] = self.mass * _FIRST_TUNING_RATE / self.hull.scale**0.5
        return Links.of(self.hydrodynamics, matrices, {name: getattr(self, name) for name in LIMITS})

    def linear(self, damping: Array | None = None, drag: Array | None = None) -> Self:
        """The device with linear dampers [N s/m] on its `links` for its PTO and its drag.

        By default they are those of very small waves. It has no rating, losses of efficiency or parking.
        """
        from wec_kit.device.links import with_dampers

        defaults = self._defaults()
        ideal = {name: defaults[name] for name in ("drag", *_MACHINE_SETTINGS)}
        if damping is None:
            damping = self.links.damping
        losses = self.extra_damping
        if drag is not None:
            losses = losses + self.links.matrix(drag)
        dampers = with_dampers(self.pto_damping, self.links.weights, damping)
        return replace(self, pto_damping=dampers, extra_damping=losses, **ideal)

    def replace(self, **changes: Any) -> Self:
        """A copy with other attributes, such as ``pto_damping=5e5``. No BEM is run."""
        if unknown := sorted(changes.keys() - {field.name for field in fields(self)}):
            raise InputError(
                f"replace cannot change {unknown}. It takes {list(self._defaults())}; for anything else, "
                "build the device again."
            )
        only_translates = not np.ptp(self.hydrodynamics.motions, axis=1).any()
        if is_number(changes.get("mass")) and not only_translates:
            warn(
                f"replace(mass=...) sets the mass matrix, so each of {list(self.dofs)} gets that one number, "
                "and the stiffness stays. Give a matrix, or build the device again with `mass` and `inertia`."
            )
        return replace(self, **changes)

    def impedance(
        self, omega: Array | float, added_mass: Array | float = 0, damping: Array | float = 0
    ) -> Array:
        """Force per displacement [N/m] at `omega` [rad/s]: the bracket in the paper's equation 1.

        The damping has the other sign there, since the paper's time factor is exp(+iωt) and the kit's exp(-iωt).
        """
        all_mass = self.mass + added_mass
        all_damping = self.pto_damping + self.extra_damping + damping
        all_stiffness = self.hydrostatic_stiffness + self.pto_stiffness + self.mooring_stiffness
        return -(omega**2) * all_mass - 1j * omega * all_damping + all_stiffness

    def motion_matrix(self, omega: float, transfer: Transfer) -> Array:
        """Z⁻¹G: the displacement of each DOF per partial wave arriving."""
        impedance = self.impedance(omega, transfer.added_mass, transfer.damping)
        return np.linalg.solve(impedance, transfer.force)

    def plane_wave_motion(self, omega: Array) -> Array:
        """`motion_matrix` for propagating waves alone, at many `omega`: (frequency, dof, order)."""
        water = self.hydrodynamics
        added_mass = water.interpolate("added_mass", omega)
        damping = water.interpolate("damping", omega)
        impedance = self.impedance(omega[:, None, None], added_mass, damping)
        return np.linalg.solve(impedance, water.propagating_force(omega))

    def power(self, omega: Array | float, motion: Array) -> Array:
        """The paper's equation 2: mean power [W] from motions (..., dof, direction)."""
        by_dof = (motion.conj() * (self.pto_damping @ motion)).real
        return omega**2 / 2 * by_dof.sum(axis=-2)

    def to_dataset(self) -> xr.Dataset:
        """Everything that defines the device."""
        water = self.hydrodynamics.to_dataset()
        variables = {name: (("dof", "moving_dof"), getattr(self, name), MATRICES[name]) for name in MATRICES}
        settings = {name: getattr(self, name) for name in _SETTINGS if getattr(self, name) is not None}
        for name in LIMITS:
            if isinstance(settings.get(name), tuple):  # By damper, which a NetCDF attribute cannot hold.
                settings[name] = json.dumps(settings[name])
        return labelled("device", variables, **water.attrs, **settings).merge(water)

    @classmethod
    def from_dataset(cls, dataset: xr.Dataset) -> Self:
        """The inverse of `to_dataset`."""
        settings = {name: dataset.attrs[name] for name in _SETTINGS if name in dataset.attrs}
        for name in LIMITS:
            if isinstance(settings.get(name), str):
                settings[name] = json.loads(settings[name])
        stored = list(MATRICES)
        if dataset.attrs["format_version"] == 1:
            stored.remove("drag")
        settings |= {name: dataset[name].values for name in stored}
        return cls(Hydrodynamics.from_dataset(dataset), **settings)

    def __repr__(self) -> str:
        omega = self.hydrodynamics.omega
        return (
            f"Device {self.name!r}: {', '.join(self.dofs)}; radius {self.radius:.3g} m; depth {self.depth:g} m; "
            f"{len(self.hull.panels)} panels; {omega[0]:.3g} to {omega[-1]:.3g} rad/s"
        )
