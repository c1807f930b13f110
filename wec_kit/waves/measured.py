"""A climate of measured or modelled directional spectra."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Self

import numpy as np
import xarray as xr

from wec_kit.support.checks import Array, InputError, assign, finite, frozen
from wec_kit.support.storage import labelled
from wec_kit.waves.climate import WaveClimate, as_shares, commonest_direction, turned
from wec_kit.waves.spectra import cos_2s, direction_from_bearing, wrap

MAX_VALUES = 200_000_000  # 1.6 GB of densities.
_UNMEASURED_GAP = 3  # A gap between bins so many times the usual one is a part of the compass left out.
_SPREAD_STEP = 10  # [degrees] between the bearings over which a buoy's mean direction is spread.
_SHARPEST_FOCUS = 0.998  # s = 500, already narrower than that step. At 1, s would be infinite.


@dataclass(frozen=True, eq=False, repr=False)
class MeasuredClimate(WaveClimate):
    """Spectra, linear between their frequencies and directions. `read_climate` builds it.

    Parameters
    ----------
    omega
        Ascending frequencies [rad/s].
    direction
        Distinct directions of travel [rad].
    variance
        Variance density [m² s/rad] within each direction's sector: (record, omega, direction).
    sector
        The width [rad] of each direction's sector; 0 for long-crested waves.
    description
        Where the spectra came from.
    probability
        What each record counts for. By default they count alike.
    north
        As for `Climate`.
    """

    omega: Array
    direction: Array
    variance: Array
    sector: Array
    description: str = ""
    probability: Any = None
    north: float = 0.0

    def __post_init__(self) -> None:
        names = ("omega", "direction", "variance", "sector")
        assign(self, **{name: finite(getattr(self, name), name) for name in names})
        if (self.variance < 0).any() or not self.variance.any():
            raise InputError("The spectra hold negative densities, or no energy at all. Check `efth`.")
        spectra = self.variance.sum(axis=2)
        weight = np.ones(len(spectra))
        if self.probability is not None:
            weight = finite(self.probability, "probability")
        assign(
            self,
            hs=frozen(4 * np.sqrt(np.trapezoid(spectra, self.omega))),
            tp=frozen(2 * np.pi / self.omega[spectra.argmax(axis=1)]),
            probability=frozen(as_shares(weight)),
        )

    @classmethod
    def from_density(
        cls,
        frequency: Array,
        bearing: Array | None,
        density: Array,
        weight: Array,
        banded: bool,
        description: str,
    ) -> Self:
        """From `density` (record, frequency, bearing) [m²/Hz/degree], with axes in any order of values.

        `frequency` is in Hz, and `bearing` in compass degrees that waves come from. With no bearings the density
        is in m²/Hz, and the waves are long-crested towards +x. If `banded`, the density falls to zero one
        step beyond each end, so that the end bands count in full.
        """
        ascending = np.argsort(finite(frequency, "The frequencies"))
        if frequency.min() < 0 or (np.diff(frequency[ascending]) == 0).any():
            raise InputError("The spectra have negative or repeated frequencies. Remove them.")
        if bearing is None:
            bearing = np.array([270.0])
        # 0 and 360 are one direction, listed twice.
        distinct, first = np.unique(finite(bearing, "The directions").round(4) % 360, return_index=True)
        sector = _sector_widths(distinct)
        per_hertz = density[:, ascending][..., first]
        if sector.any():
            per_hertz = per_hertz * sector
        variance = per_hertz / (2 * np.pi)
        omega = 2 * np.pi * frequency[ascending]
        if banded:
            omega, variance = _with_empty_ends(omega, variance)
        return cls(omega, direction_from_bearing(distinct), variance, np.radians(sector), description, weight)

    @property
    def mixture(self) -> Array:
        return self.variance.reshape(len(self.variance), -1)

    @cached_property
    def main_direction(self) -> float:
        peaks = np.trapezoid(self.variance, self.omega, axis=1).argmax(axis=1)
        probability = np.bincount(peaks, self.probability, len(self.direction))
        return commonest_direction(wrap(self.direction), probability)

    def rotated(self, angle: float) -> Self:
        return replace(self, direction=turned(self.direction, angle))

    def frequency_shapes(self, omega: Array) -> Array:
        return np.array([np.interp(omega, self.omega, hat, 0, 0) for hat in np.eye(len(self.omega))])

    def direction_shapes(self, harmonics: float) -> tuple[Array, Array]:
        if not self.sector.any():
            return wrap(self.direction), np.eye(len(self.direction))
        # A whole number of steps to a sector, so that equal sectors are sampled alike.
        sectors = int(np.ceil(2 * np.pi / self.sector.min() - 1e-6))
        count = sectors * int(np.ceil(harmonics / sectors + 1))
        directions = self.main_direction + 2 * np.pi * np.arange(count) / count
        off_centre = np.abs(wrap(directions - self.direction[:, None]))
        shares = np.maximum(0, 1 - off_centre / self.sector[:, None])  # Linear between the sectors' centres.
        used = shares.max(axis=0) > 1e-9
        shares = shares[:, used]
        return wrap(directions[used]), shares / shares.sum(axis=1, keepdims=True)

    def to_dataset(self) -> xr.Dataset:
        return labelled(
            "measured climate",
            {
                "variance": (("record", "omega", "direction"), self.variance, "m2 s rad-1"),
                "probability": ("record", self.probability, "1"),
                "sector": ("direction", self.sector, "rad"),
            },
            {"omega": ("omega", self.omega, "rad s-1"), "direction": ("direction", self.direction, "rad")},
            description=self.description,
            north=self.north,
        )

    @classmethod
    def from_dataset(cls, dataset: xr.Dataset) -> Self:
        """The inverse of `to_dataset`."""
        omega = dataset.omega.values
        direction = dataset.direction.values
        weight = dataset.probability.values if "probability" in dataset else None  # Format 1 has none.
        variance = dataset.variance.values
        sector = dataset.sector.values
        north = dataset.attrs.get("north", 0.0)
        return cls(omega, direction, variance, sector, dataset.description, weight, north)


def _sector_widths(bearings: Array) -> Array:
    """The width [degrees] that each of ascending `bearings` stands for; zero for a single one."""
    if len(bearings) == 1:
        return np.zeros(1)
    gaps = np.diff(bearings, append=bearings[0] + 360)
    if gaps.max() > _UNMEASURED_GAP * np.median(gaps):
        gaps[gaps.argmax()] = np.median(gaps)
    return (gaps + np.roll(gaps, 1)) / 2


def _with_empty_ends(omega: Array, variance: Array) -> tuple[Array, Array]:
    """Add a frequency with no energy one step above the last, and one step below the first if that is over zero."""
    step_below = 2 * omega[0] - omega[1]
    step_above = 2 * omega[-1] - omega[-2]
    below = [step_below] if step_below > 0 else []
    padded = np.pad(variance, ((0, 0), (len(below), 1), (0, 0)))
    return np.r_[below, omega, step_above], padded


def spread_over(density: Array, mean: Array, focus: Array) -> tuple[Array, Array]:
    """Bearings [degrees], and a `density` [m²/Hz] spread over them [m²/Hz/degree] as cos^(2s)(θ/2).

    That keeps the `mean` bearing [degrees] and `focus`, the length of the first circular moment, s / (s + 1).
    Where either is missing, the spread is even.
    """
    bearing = np.arange(0.0, 360, _SPREAD_STEP)
    if density.size * len(bearing) > MAX_VALUES:
        raise InputError(
            f"With their directions these spectra pass the limit of {MAX_VALUES:,} values. Take every few."
        )
    known = np.isfinite(mean + focus)
    mean = np.where(known, mean, 0)[..., None]
    focus = np.where(known, focus, 0).clip(0, _SHARPEST_FOCUS)[..., None]
    shares = cos_2s(np.radians(bearing - mean), focus / (1 - focus))
    return bearing, density[..., None] * shares / (_SPREAD_STEP * shares.sum(axis=-1, keepdims=True))
