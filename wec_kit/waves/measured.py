"""A climate of measured or modelled directional spectra."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np
import xarray as xr

from wec_kit.support.checks import Array, InputError, assign, finite, frozen, number
from wec_kit.support.storage import labelled
from wec_kit.waves.climate import WaveClimate
from wec_kit.waves.spectra import wrap


@dataclass(frozen=True, eq=False, repr=False)
class MeasuredClimate(WaveClimate):
    """Equally likely spectra, linear between their frequencies and directions. `read_climate` builds it.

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
    """

    omega: Array
    direction: Array
    variance: Array
    sector: Array
    description: str = ""

    def __post_init__(self) -> None:
        names = ("omega", "direction", "variance", "sector")
        assign(self, **{name: finite(getattr(self, name), name) for name in names})
        if (self.variance < 0).any() or not self.variance.any():
            raise InputError("The spectra hold negative densities, or no energy at all. Check `efth`.")
        spectra = self.variance.sum(axis=2)
        assign(
            self,
            hs=frozen(4 * np.sqrt(np.trapezoid(spectra, self.omega))),
            tp=frozen(2 * np.pi / self.omega[spectra.argmax(axis=1)]),
            probability=frozen(np.full(len(spectra), 1 / len(spectra))),
        )

    @property
    def mixture(self) -> Array:
        return self.variance.reshape(len(self.variance), -1)

    @cached_property
    def main_direction(self) -> float:
        peaks = np.trapezoid(self.variance, self.omega, axis=1).argmax(axis=1)
        return float(wrap(self.direction[np.bincount(peaks).argmax()]))

    def rotated(self, angle: float) -> Self:
        return replace(self, direction=self.direction + number(angle, "angle"))

    def frequency_shapes(self, omega: Array) -> Array:
        return np.array([np.interp(omega, self.omega, hat, 0, 0) for hat in np.eye(len(self.omega))])

    def direction_shapes(self, harmonics: float) -> tuple[Array, Array]:
        if not self.sector.any():
            return wrap(self.direction), np.eye(len(self.direction))
        # A whole number of steps to a sector, so that equal sectors are sampled alike.
        sectors = int(np.ceil(2 * np.pi / self.sector.min() - 1e-6))
        count = sectors * int(np.ceil(harmonics / sectors + 1))
        directions = self.main_direction + 2 * np.pi * np.arange(count) / count
        shares = np.maximum(0, 1 - np.abs(wrap(directions - self.direction[:, None])) / self.sector[:, None])
        used = shares.max(axis=0) > 1e-9
        return wrap(directions[used]), shares[:, used] / shares[:, used].sum(axis=1, keepdims=True)

    def to_dataset(self) -> xr.Dataset:
        return labelled(
            "measured climate",
            {
                "variance": (("record", "omega", "direction"), self.variance, "m2 s rad-1"),
                "sector": ("direction", self.sector, "rad"),
            },
            {"omega": ("omega", self.omega, "rad s-1"), "direction": ("direction", self.direction, "rad")},
            description=self.description,
        )

    @classmethod
    def from_dataset(cls, dataset: xr.Dataset) -> Self:
        """The inverse of `to_dataset`."""
        omega, direction = dataset.omega.values, dataset.direction.values
        return cls(omega, direction, dataset.variance.values, dataset.sector.values, dataset.description)
