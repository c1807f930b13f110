"""What one hull does to waves: its transfer matrices, at any frequency in their range."""

from collections.abc import Callable
from copy import copy
from dataclasses import dataclass, fields
from functools import cached_property, lru_cache, partial
from typing import Any, NamedTuple, Self

import numpy as np
import xarray as xr
from scipy.interpolate import Akima1DInterpolator, PchipInterpolator, make_interp_spline
from scipy.special import hankel1

from wec_kit.hydro.hull import Hull
from wec_kit.hydro.partial_waves import Modes
from wec_kit.support.checks import Array, InputError, assign, frozen, warn
from wec_kit.support.storage import labelled
from wec_kit.waves.dispersion import wavenumber

# The eleven rings, in hull radii, on which the surface that the stored modes miss is kept. It decays outwards.
RINGS = frozen([1.003, 1.04, 1.12, 1.25, 1.45, 1.8, 2.4, 3.4, 5.0, 8.0, 12.0])
_SAME_FREQUENCY = 1e-9  # [rad/s]
_PROBES_PER_BAND = 8  # Where the spline is tested for negative damping, between two solved frequencies.
# Radiation damping, over its typical size. The BEM's own error leaves it a little below zero for motions that
# should not radiate. That much is allowed, up to a limit, and the spline may add a little more.
_MOST_BEM_NOISE = 0.1
_SPLINE_NOISE = 0.01
_LEAST_DAMPING_RATE = 1e-3  # [1/s]. Times the displaced mass, it is a damping too small to matter.
_REMEMBERED_BYTES = 2**25  # Of interpolated matrices, for one hull.

TABLES = {
    "diffraction": (("leaving", "arriving"), "1"),
    "force": (("dof", "arriving"), "N m-1"),
    "radiation": (("leaving", "moving_dof"), "1"),
    "added_mass": (("dof", "moving_dof"), "kg"),
    "damping": (("dof", "moving_dof"), "N s m-1"),
    "near_field": (("ring", "harmonic", "cause"), "1"),
}


class Transfer(NamedTuple):
    """One hull at one frequency.

    Attributes
    ----------
    modes
        The partial waves.
    diffraction
        D: waves leaving the fixed hull, per wave arriving.
    force
        G: force [N/m] on each DOF, per wave arriving.
    radiation
        R: waves leaving, per unit displacement of each DOF.
    added_mass
        The radiation force in phase with the acceleration [kg].
    damping
        The radiation force in phase with the velocity [N s/m].
    """

    modes: Modes
    diffraction: Array
    force: Array
    radiation: Array
    added_mass: Array
    damping: Array

    def on(self, modes: Modes, heading: float = 0.0) -> "Transfer":
        """The matrices on other `modes`, zero where none are known, with the hull turned by `heading`."""
        known = (modes.level < len(self.modes.orders)) & (np.abs(modes.m) <= self.modes.orders[0])
        index = self.modes.index(modes.level * known, modes.m * known)
        into_hull = known * np.exp(1j * modes.m * heading)
        out_of_hull = into_hull.conj()[:, None]
        return self._replace(
            modes=modes,
            diffraction=out_of_hull * self.diffraction[index][:, index] * into_hull,
            force=self.force[:, index] * into_hull,
            radiation=out_of_hull * self.radiation[index],
        )


def size_on_hull(modes: Modes, radius: float) -> Array:
    """The size of each leaving wave at `radius` [m]. Scaled by it, every order is smooth in frequency."""
    return np.abs(modes.radial(radius))


@dataclass(frozen=True, eq=False, repr=False)
class Hydrodynamics:
    """A hull's BEM results, splined over frequency.

    Attributes
    ----------
    hull
        The wetted surface.
    dofs
        The names of its degrees of freedom.
    motions
        The displacement of each panel's centre, per unit of each DOF: (dof, panel, 3). Next to a joint it
        includes the water that the joint's walls push out.
    depth
        Water depth [m].
    density
        The water's density [kg/m³].
    omega
        The frequencies solved [rad/s].
    order
        The highest |m|.
    evanescent_modes
        The number of evanescent depth modes.
    tables
        The arrays named in `TABLES`, by frequency, with each mode scaled by `size_on_hull`.
    method
        Capytaine's formulation.
    lid
        Whether the hull had a lid.
    mass_offset
        From the centre of buoyancy to the centre of mass [m]. Only exports use it. Older files have none.
    """

    hull: Hull
    dofs: tuple[str, ...]
    motions: Array
    depth: float
    density: float
    omega: Array
    order: int
    evanescent_modes: int
    tables: dict[str, Array]
    method: str
    lid: bool
    mass_offset: Array | None = None

    def __post_init__(self) -> None:
        assign(self, omega=frozen(self.omega), motions=frozen(self.motions))
        assign(self, tables={name: frozen(self.tables[name]) for name in TABLES})
        for name, table in self.tables.items():
            if not np.isfinite(table).all():
                raise InputError(f"The hull's {name} holds NaN. Check the mesh for panels that overlap.")
        count = (2 * self.order + 1) * (self.evanescent_modes + 1)
        if self.tables["diffraction"].shape != (len(self.omega), count, count):
            raise InputError("The diffraction matrices do not match their frequencies and orders.")

    @cached_property
    def _splines(self) -> dict[str, Any]:
        return {}

    def __getstate__(self) -> dict[str, Any]:
        return {field.name: getattr(self, field.name) for field in fields(self)}

    def check_range(self, omega: Array | float) -> None:
        """Refuse frequencies [rad/s] outside those solved."""
        low, high = self.omega[0], self.omega[-1]
        omega = np.asarray(omega)
        if omega.min() < low - _SAME_FREQUENCY or omega.max() > high + _SAME_FREQUENCY:
            raise InputError(
                f"Frequencies from {omega.min():.4g} to {omega.max():.4g} rad/s fall outside the "
                f"device's range, {low:.4g} to {high:.4g} rad/s. Keep within it (rad/s, not Hz), or build "
                "the device with a wider `omega`."
            )

    def interpolate(self, name: str, omega: Array | float) -> Array:
        """One of the `tables` at `omega` [rad/s]."""
        self.check_range(omega)
        if name not in self._splines:
            degree = min(3, len(self.omega) - 1)
            self._splines[name] = make_interp_spline(self.omega, self.tables[name], k=degree)
        return self._splines[name](omega)

    @cached_property
    def other_interpolations(self) -> list["Hydrodynamics"]:
        """The same results, with the forces interpolated by two rules that do not overshoot.

        They differ from the spline by about its error.
        """
        variants = []
        for rule in (PchipInterpolator, partial(Akima1DInterpolator, method="makima", extrapolate=True)):
            variant = copy(self)  # It comes without splines: see `__getstate__`.
            for name in ("force", "added_mass", "damping"):
                variant._splines[name] = _interpolant(rule, self.omega, self.tables[name])
            variants.append(variant)
        return variants

    @cached_property
    def _has_negative_damping(self) -> Array:
        """Whether, after each solved frequency, some motion has clearly negative radiation damping."""
        count = len(self.omega)
        places = np.arange((count - 1) * _PROBES_PER_BAND + 1) / _PROBES_PER_BAND
        damping = self.interpolate("damping", np.interp(places, np.arange(count), self.omega))
        typical = np.sqrt(np.mean(np.einsum("fii->fi", damping) ** 2, axis=0))
        # A DOF that hardly radiates has only noise, so its size is taken from the water that it moves.
        floor = _LEAST_DAMPING_RATE * self.density * self.hull.volume * np.mean(self.motions**2, axis=(1, 2))
        scale = np.sqrt(np.maximum(typical, floor))
        symmetric = (damping + damping.transpose(0, 2, 1)) / 2
        least = np.linalg.eigvalsh(symmetric / np.outer(scale, scale))[:, 0]

        solved = np.arange(count) * _PROBES_PER_BAND
        allowed = np.clip(least[solved].min(), -_MOST_BEM_NOISE, 0) - _SPLINE_NOISE
        return np.minimum.reduceat(least, solved) < allowed

    def check_damping(self, omega: Array) -> None:
        """Warn if the hull would give energy to the waves at some of `omega` [rad/s]."""
        band = np.searchsorted(self.omega, omega + _SAME_FREQUENCY) - 1
        band = np.clip(band, 0, len(self.omega) - 1)
        is_interpolated = np.abs(self.omega[band] - omega) > _SAME_FREQUENCY
        negative = np.unique(band[self._has_negative_damping[band] & is_interpolated])
        if negative.size:
            warn(
                f"The radiation damping is negative between {self.omega[negative[0]]:.3g} and "
                f"{self.omega[negative[0] + 1]:.3g} rad/s, so the device creates energy there. Build it with more "
                "frequencies in `omega`, or leave `omega` out; if that does not help, refine the mesh."
            )

    def propagating_force(self, omega: Array) -> Array:
        """G for propagating waves alone, at many `omega` [rad/s]: (frequency, dof, order)."""
        m = np.arange(-self.order, self.order + 1)
        argument = wavenumber(omega, self.depth)[:, None] * self.hull.radius
        size = np.abs(hankel1(m[self.order :], argument))[:, np.abs(m)]
        return self.interpolate("force", omega)[..., : len(m)] / size[:, None]

    def at(self, omega: float) -> Transfer:
        """The transfer matrices at `omega` [rad/s]. They are read-only."""
        return self._remembered(float(omega))

    @cached_property
    def _remembered(self) -> Callable[[float], Transfer]:
        """A farm's models ask for the same frequencies, at each tolerance and with each PTO."""
        return lru_cache(_REMEMBERED_BYTES // self.tables["diffraction"][0].nbytes)(self._interpolated)

    def _interpolated(self, omega: float) -> Transfer:
        diffraction = self.interpolate("diffraction", omega)
        modes = Modes.at(omega, self.depth, self.order, self.evanescent_modes)
        size = size_on_hull(modes, self.hull.radius)
        matrices = [
            diffraction / np.outer(size, size),
            self.interpolate("force", omega) / size,
            self.interpolate("radiation", omega) / size[:, None],
            self.interpolate("added_mass", omega),
            self.interpolate("damping", omega),
        ]
        return Transfer(modes, *map(frozen, matrices))

    def to_dataset(self) -> xr.Dataset:
        """Everything, ready for NetCDF."""
        variables = {n: (("omega", *dims), self.tables[n], units) for n, (dims, units) in TABLES.items()}
        variables["panels"] = (("panel", "corner", "xyz"), self.hull.panels, "m")
        variables["motions"] = (("dof", "panel", "xyz"), self.motions, "m")
        if self.mass_offset is not None:
            variables["mass_offset"] = (("xyz",), self.mass_offset, "m")
        return labelled(
            "hydrodynamics",
            variables,
            {"omega": ("omega", self.omega, "rad s-1"), "dof": ("dof", list(self.dofs), "")},
            hull=self.hull.description,
            lid=int(self.lid),
            depth=self.depth,
            density=self.density,
            order=self.order,
            evanescent_modes=self.evanescent_modes,
            method=self.method,
        )

    @classmethod
    def from_dataset(cls, dataset: xr.Dataset) -> Self:
        """The inverse of `to_dataset`."""
        settings = dataset.attrs
        return cls(
            Hull(dataset.panels.values, settings["hull"]),
            tuple(map(str, dataset.dof.values)),
            dataset.motions.values,
            float(settings["depth"]),
            float(settings["density"]),
            dataset.omega.values,
            int(settings["order"]),
            int(settings["evanescent_modes"]),
            {name: dataset[name].values for name in TABLES},
            settings["method"],
            bool(settings["lid"]),
            dataset.mass_offset.values if "mass_offset" in dataset else None,
        )


def _interpolant(rule: Callable, omega: Array, table: Array) -> Callable:
    """A complex `table` as a function of frequency, by a `rule` for real values."""
    if len(table) < 3:  # Any rule would draw the spline's straight line, so use the table's mean.
        return lambda at: np.multiply.outer(np.ones_like(at), table.mean(axis=0))
    real = rule(omega, table.real)
    imaginary = rule(omega, table.imag)
    return lambda at: real(at) + 1j * imaginary(at)
