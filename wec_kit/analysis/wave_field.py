"""The waves around a farm: one regular wave, or the significant height of a sea state."""

from collections.abc import Iterator

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from wec_kit.analysis.emitters import emitters
from wec_kit.farm import Farm
from wec_kit.interaction import direct
from wec_kit.interaction.fleet import Placement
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


class _Surface:
    """A grid of points around a layout, of which those outside the devices' circles are `wet`."""

    def __init__(self, farm: Farm, positions: ArrayLike, x: ArrayLike, y: ArrayLike) -> None:
        self.farm, self.placement = farm, farm.fleet.place(positions)
        self.x, self.y = finite(x, "x").ravel(), finite(y, "y").ravel()
        if not 0 < len(self.x) * len(self.y) <= MAX_POINTS:
            raise InputError(f"The grid has {len(self.x) * len(self.y):,} points. Give 1 to {MAX_POINTS:,}.")
        self.wet = _outside_circles(self.x, self.y, self.placement, farm.fleet.radii)
        self.points = (self.x + 1j * self.y[:, None])[self.wet]

    def parts(self, omega: float, directions: Array) -> Iterator[tuple[slice, Array, Array, Array]]:
        """Slices of `points`, each with its incident, scattered and radiated elevation (point, direction)."""
        solution = direct.solve(self.farm.fleet, self.placement, omega, directions, _TOLERANCE)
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

    def result(self, kind: str, fields: dict[str, Array], units: str, **settings: object) -> xr.Dataset:
        variables: dict[str, tuple] = {"masked": (("y", "x"), ~self.wet, "")}
        for name, values in fields.items():
            grid = np.full(self.wet.shape, np.nan, dtype=values.dtype)
            grid[self.wet] = values
            variables[name] = (("y", "x"), grid, units)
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
    surface, omega = _Surface(farm.linearised(), positions, x, y), positive(omega, "omega")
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
    surface = _Surface(farm, positions, x, y)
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
            for where, *parts in surface.parts(frequency, sea.directions):
                change[where] += (np.abs(sum(parts)) ** 2 - 1) @ weight
    ratio = {"hs_ratio": np.sqrt(np.maximum(1 + change, 0))}
    return surface.result("wake", ratio, "1", climate=repr(climate), spectrum_outside_grid=1 - weights.sum())
