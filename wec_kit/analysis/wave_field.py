"""The waves around a farm: one regular wave, or the significant height of a sea state."""

from collections.abc import Iterator

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike
from scipy.interpolate import make_interp_spline

from wec_kit.device.device import Device
from wec_kit.farm import Farm
from wec_kit.hydro.transfer import RINGS, Transfer, size_on_hull
from wec_kit.interaction import direct
from wec_kit.interaction.direct import Solution, split_dofs
from wec_kit.interaction.fast.bessel import leaving_waves
from wec_kit.interaction.fleet import Fleet, Placement
from wec_kit.support.calls import checked
from wec_kit.support.checks import Array, InputError, angle, finite, positive
from wec_kit.support.progress import progress_bar
from wec_kit.support.storage import labelled
from wec_kit.support.threads import one_thread
from wec_kit.waves.climate import WaveClimate
from wec_kit.waves.grids import PowerSpectrum
from wec_kit.waves.sea import Sea

MAX_POINTS = 10_000_000
_VALUES_AT_ONCE = 8000  # Points times directions. It bounds the working memory, and fits the cache.
_TOLERANCE = 1e-3
_WASHED_OUT = 500.0  # [m] at full size: how far from a device its standing waves last in a spread sea.

_NEGLIGIBLE = 1e-4  # [m] of elevation, in a wave of amplitude 1 m.
_RING_WEIGHTS = make_interp_spline(np.log(RINGS), np.eye(len(RINGS)))


class Surface:
    """A grid of points around a layout, of which those outside the devices' circles are `wet`."""

    def __init__(
        self, farm: Farm, positions: ArrayLike, x: ArrayLike, y: ArrayLike, tolerance: float = _TOLERANCE
    ) -> None:
        self.farm = farm
        self.placement = farm.fleet.place(positions)
        self.tolerance = tolerance
        self.x = finite(x, "x").ravel()
        self.y = finite(y, "y").ravel()
        if not 0 < len(self.x) * len(self.y) <= MAX_POINTS:
            raise InputError(f"The grid has {len(self.x) * len(self.y):,} points. Give 1 to {MAX_POINTS:,}.")
        self.wet = _outside_circles(self.x, self.y, self.placement, farm.fleet.radii)
        self.points = (self.x + 1j * self.y[:, None])[self.wet]

    def parts(self, omega: float, directions: Array) -> Iterator[tuple[slice, Array, Array, Array]]:
        """Slices of `points`, each with its incident, scattered and radiated elevation (point, direction)."""
        solution = direct.solve(self.farm.fleet, self.placement, omega, directions, self.tolerance)
        sources = emitters(self.farm.fleet, self.placement, omega, solution)
        step = max(_VALUES_AT_ONCE // len(directions), 500)
        for start in range(0, len(self.points), step):
            points = self.points[start : start + step]
            along = (points[:, None] * np.exp(-1j * directions)).real
            scattered, radiated = np.hsplit(sum(source.elevation(points) for source in sources), 2)
            yield (
                slice(start, start + step),
                np.exp(1j * solution.modes.wavenumbers[0] * along),
                scattered,
                radiated,
            )

    def change_of_variance(self, omega: float, directions: Array, shares: Array) -> Array:
        """What the farm adds at each of the `points`, in waves that hold these `shares` of the sea's variance."""
        by_slice = [(np.abs(sum(parts)) ** 2 - 1) @ shares for _, *parts in self.parts(omega, directions)]
        return np.concatenate([[], *by_slice])

    def on_grid(self, values: Array) -> Array:
        """The `values` at the `points`, as (y, x). Inside the devices' circles they are NaN."""
        grid = np.full(self.wet.shape, np.nan, dtype=values.dtype)
        grid[self.wet] = values
        return grid

    def result(self, kind: str, fields: dict[str, Array], units: str, **settings: object) -> xr.Dataset:
        variables: dict[str, tuple] = {"masked": (("y", "x"), ~self.wet, "")}
        for name, values in fields.items():
            variables[name] = (("y", "x"), self.on_grid(values), units)
        variables["device_x"], variables["device_y"] = (("device", each, "m") for each in self.placement.xy.T)
        coords = {"x": ("x", self.x, "m"), "y": ("y", self.y, "m")}
        return labelled(kind, variables, coords, **{**self.farm.settings, **settings})


def _outside_circles(x: Array, y: Array, placement: Placement, radii: Array) -> Array:
    outside = np.ones((len(y), len(x)), dtype=bool)
    for (at_x, at_y), radius in zip(placement.xy, radii[placement.kind]):
        rows, columns = np.abs(y - at_y) <= radius, np.abs(x - at_x) <= radius
        outside[np.ix_(rows, columns)] &= np.hypot(x[columns] - at_x, y[rows, None] - at_y) > radius
    return outside


@checked
def wave_field(
    farm: Farm, positions: ArrayLike, x: ArrayLike, y: ArrayLike, omega: float, direction: float | None = None
) -> xr.Dataset:
    """The free surface around moving devices, in a regular wave of unit amplitude.

    A machine with drag or limits moves as its linear stand-in for the farm's climate: see `Farm.linearised`.

    Parameters
    ----------
    farm
        The devices in their climate.
    positions
        Where they are [m], shape (N, 2).
    x
        The grid's coordinates [m] along x.
    y
        The grid's coordinates [m] along y.
    omega
        The wave's frequency [rad/s].
    direction
        Its direction of travel [rad]. By default the climate's main one.

    Returns
    -------
    xarray.Dataset
        Complex elevation (y, x): ``incident``; ``scattered`` by the hulls from all that reaches them;
        ``radiated`` by their motion; and the ``total``. The surface at time t is Re(total · exp(-iωt)).
        Inside a device's circle ``masked`` is true and the values are NaN.
    """
    surface, omega = Surface(farm.linearised(), positions, x, y), positive(omega, "omega")
    direction = farm.climate.main_direction if direction is None else angle(direction, "direction")
    values = np.empty((3, len(surface.points)), dtype=complex)
    with one_thread():
        for where, *parts in surface.parts(omega, np.array([direction])):
            values[:, where] = np.array(parts)[..., 0]
    fields = dict(zip(("incident", "scattered", "radiated"), values), total=values.sum(axis=0))
    return surface.result("wave field", fields, "m m-1", omega=omega, direction=direction)


@checked
def wake(
    farm: Farm, positions: ArrayLike, x: ArrayLike, y: ArrayLike, sea_state: WaveClimate | None = None
) -> xr.Dataset:
    """Hs around the farm, over the undisturbed Hs. Machines are linearised in their own local waves.

    Parameters
    ----------
    farm
        The devices in their climate.
    positions
        Where they are [m], shape (N, 2).
    x
        The grid's coordinates [m] along x.
    y
        The grid's coordinates [m] along y.
    sea_state
        Such as ``Climate(hs=2, tp=8, spreading=10)``. By default the year's mean spectrum.

    Returns
    -------
    xarray.Dataset
        ``hs_ratio(y, x)`` and ``masked``. The attribute ``spectrum_outside_grid`` is the share of the
        variance that lies outside the devices' frequencies and is taken to pass undisturbed.
    """
    climate = sea_state or farm.climate
    if farm.fleet.is_nonlinear:  # Parked or not, a machine makes waves.
        running = farm.fleet.with_kinds([device.replace(survival_hs=None) for device, _ in farm.fleet.kinds])
        devices = [running.kinds[kind].device for kind in farm.fleet.place(positions).kind]
        farm = farm.replace(device=devices, climate=climate, headings=farm.heading_angles).linearised(
            positions
        )
    surface = Surface(farm, positions, x, y)
    omega = np.linspace(*farm.fleet.omega_range, 1500)
    if not (density := climate.mean_spectrum(omega)).any():
        raise InputError(
            "The sea state has no energy in the devices' range of frequencies. Check its period."
        )
    spectrum = PowerSpectrum(omega, density, farm.fleet.depth)
    corners = np.vstack(
        [surface.placement.xy, [surface.x.min(), surface.y.min()], [surface.x.max(), surface.y.max()]]
    )
    extent = float(np.ptp(corners, axis=0).max())
    harmonics = spectrum.harmonics(0.5 * extent)
    # Far from a device its standing waves are washed out by a wide spread, so they need no fine step.
    is_washed_out = climate.directions_filled(harmonics) > 20
    longest_echo = _WASHED_OUT * farm.fleet.scale if is_washed_out else np.inf
    sea = Sea(climate, spectrum.grid(min(0.8 * extent, longest_echo)), harmonics)
    weights = sea.weights / (climate.probability @ climate.hs**2 / 8)

    change = np.zeros(len(surface.points))
    with one_thread():
        for frequency, weight in progress_bar(zip(sea.omega, weights), "Frequencies", total=len(weights)):
            change += surface.change_of_variance(frequency, sea.directions, weight)
    ratio = {"hs_ratio": np.sqrt(np.maximum(1 + change, 0))}
    return surface.result("wake", ratio, "1", climate=repr(climate), spectrum_outside_grid=1 - weights.sum())


# The waves that leave each device.


class Emitter:
    """The waves that leave one device: columns for what it scatters, then for what it radiates.

    Parameters
    ----------
    device, transfer, near_field
        The device, and its matrices and near-field table at this frequency.
    centre, heading
        Its position, as a complex number [m], and its heading [rad].
    arriving, motion
        The waves that reach it (mode, direction), in its own axes, and its motions (dof, direction).
    """

    def __init__(
        self,
        device: Device,
        transfer: Transfer,
        near_field: Array,
        centre: complex,
        heading: float,
        arriving: Array,
        motion: Array,
    ) -> None:
        self.centre, self._turn, self.radius = centre, np.exp(-1j * heading), device.radius
        modes = transfer.modes
        leaving = np.hstack([transfer.diffraction @ arriving, transfer.radiation @ motion])
        leaving *= modes.vertical(np.zeros(1))[0][0, modes.level, None]
        size, propagating = size_on_hull(modes, self.radius), modes.level == 0

        # Far away only the propagating waves are left, and of them only the low orders.
        self._near_modes = modes.covering(np.abs(leaving).max(axis=1) * size > _NEGLIGIBLE)
        self._far_modes = modes.covering(propagating & (np.abs(leaving).max(axis=1) > _NEGLIGIBLE))
        self._near, self._far = (
            leaving[modes.index(m.level, m.m)] for m in (self._near_modes, self._far_modes)
        )
        decay = modes.wavenumbers[1] if len(modes.wavenumbers) > 1 else np.inf
        self._near_reach = max(4 * self.radius, self.radius + 4 / decay)

        by_wave, by_motion = np.split(near_field, [propagating.sum()], axis=-1)
        missed = np.concatenate(
            [by_wave @ (arriving / size[:, None])[propagating], by_motion @ motion], axis=-1
        )
        self._missed = missed.reshape(len(RINGS), -1)
        felt = np.abs(missed).sum(axis=1).max(axis=1) > 10 * _NEGLIGIBLE
        self._missed_reach = self.radius * RINGS[felt].max(initial=0)
        self._harmonics = np.arange(missed.shape[1]) - missed.shape[1] // 2

    def elevation(self, points: Array) -> Array:
        """Complex elevation [m] at complex `points` [m] outside the device's circle: (point, column)."""
        offset = (points - self.centre) * self._turn
        distance = np.abs(offset)
        bearing = offset / distance
        elevation = leaving_waves(self._far_modes, distance, bearing).T @ self._far
        near = np.flatnonzero(distance < self._near_reach)
        elevation[near] = leaving_waves(self._near_modes, distance[near], bearing[near]).T @ self._near
        close = np.flatnonzero(distance < self._missed_reach)
        if close.size:
            radial = _RING_WEIGHTS(np.log(distance[close] / self.radius)) @ self._missed
            angular = bearing[close, None, None] ** self._harmonics
            elevation[close] += (angular @ radial.reshape(len(close), len(self._harmonics), -1))[:, 0]
        return elevation


def emitters(fleet: Fleet, placement: Placement, omega: float, solution: Solution) -> list[Emitter]:
    """One `Emitter` for each device of a `solution` at `omega` [rad/s]."""
    kinds = [fleet.kinds[kind] for kind in placement.kind]
    tables = {
        d: (d.hydrodynamics.at(omega), d.hydrodynamics.interpolate("near_field", omega))
        for d in fleet.devices
    }
    motions = split_dofs([device for device, _ in kinds], solution.motion)
    result = []
    for (device, heading), at, arriving, motion in zip(kinds, placement.xy, solution.arriving, motions):
        transfer, near_field = tables[device]
        own, kept = transfer.modes, solution.modes
        same = (own.level[:, None] == kept.level) & (own.m[:, None] == kept.m)
        in_own_axes = (same * np.exp(1j * kept.m * heading)) @ arriving
        result.append(Emitter(device, transfer, near_field, complex(*at), heading, in_own_axes, motion))
    return result
