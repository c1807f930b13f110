"""A year of sea states, each a spectrum with a probability."""

from abc import ABC, abstractmethod
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, NamedTuple, Self

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike
from scipy import sparse

from wec_kit.support.calls import checked
from wec_kit.support.checks import (
    Array,
    InputError,
    angle,
    angles,
    assign,
    finite,
    frozen,
    number,
    plausible,
    positive,
    warn,
)
from wec_kit.support.storage import labelled
from wec_kit.waves.classes import Classes
from wec_kit.waves.dispersion import GRAVITY, group_velocity, water_depth
from wec_kit.waves.spectra import bearing_from_direction, cos_2s, jonswap, period_over_tp, wrap

HOURS_PER_YEAR = 8766.0
MAX_SPREADING = 10_000  # A spread of about a degree. Any narrower is long-crested.
# Raw records share this many shapes, between which each is interpolated.
_PERIOD_SHAPES = 400
_DIRECTION_SHAPES = 720
_SAME_CLASS = np.radians(4)  # No table has classes of direction this narrow, so closer ones are raw records.
_CLEAR_LEAD = 1.02  # A direction that leads by less could lose its lead to one more record.
_SMOOTHING = np.radians(15)  # With it, a few hundred scattered records fix their peak to a few degrees.
_SPIKE = 0.5  # Of the smoothed peak. The leader of classes 20° wide or more is never this low.
_TIE_BREAK = 1e-6  # The pull towards the mean direction: too weak to decide anything but a tie.
_SHORT_SEA = 5.0  # [s]. Waves of a shorter peak period have a share of their power above 4 rad/s.
_NEGLIGIBLE_SHARE = 1e-5  # A direction with less of every sea state's energy is not solved.


@checked
class WaveClimate(ABC):
    """What a farm needs of a climate.

    Each sea state's spectrum is a mixture of a few shapes in frequency, each times one of a few shapes in
    direction. That keeps sums over thousands of sea states as cheap as two small matrix products.
    """

    hs: Array
    tp: Array
    probability: Array
    description: str
    north: float
    hs_width: float | None = None

    @property
    @abstractmethod
    def mixture(self) -> Any:
        """The matrix (sea state, frequency shape x direction shape)."""

    @property
    @abstractmethod
    def main_direction(self) -> float:
        """The most probable direction of travel [rad]: see `commonest_direction`."""

    @abstractmethod
    def frequency_shapes(self, omega: Array) -> Array:
        """Each frequency shape at `omega` [rad/s]."""

    @abstractmethod
    def direction_shapes(self, harmonics: float) -> tuple[Array, Array]:
        """Directions [rad] that integrate a response with that many harmonics, and each shape's shares."""

    @abstractmethod
    def to_dataset(self) -> xr.Dataset:
        """Everything that defines the climate."""

    @abstractmethod
    def rotated(self, angle: float) -> Self:
        """The same climate with every direction turned anticlockwise by `angle` [rad]."""

    def on_grid(self, north: float) -> Self:
        """The same waves on a map whose true `north` is that far [rad] anticlockwise from its y axis."""
        if north == self.north:
            return self
        on_map: Any = self.rotated(number(north, "north") - self.north)
        return replace(on_map, north=north)

    @cached_property
    def class_widths(self) -> Array:
        """The range of heights [m] that each sea state stands for. It is zero for an exact sea state."""
        if self.hs_width is None:
            return frozen(Classes(self.hs, self.probability).widths(self._features))
        return frozen(np.full(len(self.hs), self.hs_width))

    @property
    def _features(self) -> Array:
        return np.column_stack([self.hs, self.tp])

    @property
    def mean_hs(self) -> float:
        """Mean significant wave height [m]."""
        return float(self.probability @ self.hs)

    @property
    def mean_tp(self) -> float:
        """Mean peak period [s]."""
        return float(self.probability @ self.tp)

    def directions_filled(self, harmonics: float) -> float:
        """How many of the directions of `direction_shapes` the narrowest shape fills, in effect."""
        _, shares = self.direction_shapes(harmonics)
        concentration = (shares**2).sum(axis=1)  # n equal shares give 1 / n.
        return float(1 / concentration.max())

    def energy_by_direction(self) -> tuple[Array, Array]:
        """Directions of travel [rad], and each one's share of the year's wave power in deep water."""
        directions, shares = self.direction_shapes(3600)  # Every tenth of a degree.
        omega = np.linspace(0.1, 4, 400) * max(_SHORT_SEA / self.mean_tp, 1)
        amounts = (self.probability @ self.mixture).reshape(-1, len(shares))
        flux_of_shape = self.frequency_shapes(omega) @ (1 / omega)  # The group velocity goes as 1 / ω.
        flux = flux_of_shape @ amounts @ shares
        return directions, flux / flux.sum()

    @property
    def mean_direction(self) -> float:
        """The direction of travel [rad] of the year's mean flow of energy. `main_direction` is the commonest."""
        directions, share = self.energy_by_direction()
        return float(np.angle(share @ np.exp(1j * directions)))

    def mean_spectrum(self, omega: ArrayLike) -> Array:
        """The year's mean variance density [m² s/rad] at `omega` [rad/s], over all directions."""
        shapes = self.frequency_shapes(np.atleast_1d(finite(omega, "omega")))
        amounts = (self.probability @ self.mixture).reshape(len(shapes), -1)
        return amounts.sum(axis=1) @ shapes

    def energy_flux(self, depth: float = np.inf, density: float = 1025.0) -> float:
        """Mean wave power [W/m] at a `depth` [m] and a `density` of water [kg/m³]."""
        omega = np.geomspace(0.02, 60, 6000)  # From swell of five minutes to a wave tank's ripples.
        speed = group_velocity(omega, water_depth(depth))
        flux = self.mean_spectrum(omega) * speed
        return float(plausible(density, "density") * GRAVITY * np.trapezoid(flux, omega))

    def __repr__(self) -> str:
        return (
            f"{type(self).__name__}: {len(self.hs)} sea states, mean Hs {self.mean_hs:.3f} m, mean Tp "
            f"{self.mean_tp:.3f} s, mainly from {bearing_from_direction(self.main_direction):.0f}°. "
            f"{self.description}"
        ).strip()


@checked
@dataclass(frozen=True, eq=False, repr=False, init=False)
class Climate(WaveClimate):
    """JONSWAP sea states with their probabilities.

    Parameters
    ----------
    hs
        Each sea state's significant wave height [m]. It is broadcast with the next three arguments.
    tp
        Each sea state's peak period [s].
    probability
        How often each occurs, in hours, counts or percent. These are scaled to sum to 1.
    direction
        Each sea state's mean direction of travel [rad], anticlockwise from +x.
    gamma
        JONSWAP's peak enhancement. 1 gives the Bretschneider spectrum.
    spreading
        The s of cos^(2s)(θ/2), or None for long-crested waves.
    description
        Where the climate came from.
    north
        How far true north is from the y axis of these directions [rad]. `on_grid` sets it.
    hs_width
        The width [m] of the classes of Hs, which matters to a device that parks or reaches its rating within
        one. 0 makes each sea state exact. By default it is the spacing of a table with six or more heights,
        while a shorter list is exact. `class_widths` shows what was taken.

    Examples
    --------
    >>> climate = wk.Climate(hs=[1, 3], tp=[7, 10], probability=[75, 25], spreading=10)
    >>> climate.mean_hs
    1.5
    """

    hs: Array
    tp: Array
    probability: Array
    direction: Array
    gamma: float
    spreading: float | None
    description: str
    north: float
    hs_width: float | None

    def __init__(
        self,
        hs: ArrayLike,
        tp: ArrayLike,
        probability: ArrayLike = 1.0,
        direction: ArrayLike = 0.0,
        *,
        gamma: float = 3.3,
        spreading: float | None = None,
        description: str = "",
        north: float = 0.0,
        hs_width: float | None = None,
    ) -> None:
        hs, tp, weight, direction = _sea_states(hs=hs, tp=tp, probability=probability, direction=direction)
        _check_sea_states(hs, tp, weight)
        if number(gamma, "gamma") < 1:
            raise InputError(f"gamma is {gamma}. Give 1 (Bretschneider) or more; JONSWAP's mean is 3.3.")
        if spreading is not None and positive(spreading, "spreading") > MAX_SPREADING:
            raise InputError(f"spreading is over {MAX_SPREADING}. Pass None for long-crested waves.")
        occurs = weight > 0
        plausible(hs[occurs].max(), "hs")
        plausible(tp[occurs].max(), "tp")
        assign(
            self,
            hs=frozen(hs[occurs]),
            tp=frozen(tp[occurs]),
            probability=frozen(as_shares(weight)[occurs]),
            direction=angles(direction[occurs], "direction"),
            gamma=float(gamma),
            spreading=None if spreading is None else float(spreading),
            description=str(description),
            north=angle(north, "north"),
            hs_width=None if hs_width is None else positive(hs_width, "hs_width", or_zero=True),
        )

    @classmethod
    def from_period(cls, hs: ArrayLike, period: ArrayLike, kind: str, *args: Any, **options: Any) -> Self:
        """Build a climate from periods [s] of a `kind`, "tp", "te" or "tz". The rest is as for `Climate`."""
        ratio = period_over_tp(kind, positive(options.get("gamma", 3.3), "gamma"))
        return cls(hs, finite(period, "period") / ratio, *args, **options)

    def replace(self, **changes: Any) -> Self:
        """A copy with some arguments changed, such as ``spreading=10``."""
        return replace(self, **changes)

    def rotated(self, angle: float) -> Self:
        return self.replace(direction=turned(self.direction, angle))

    @property
    def mean_te(self) -> float:
        """Mean energy period [s]."""
        return self.mean_tp * period_over_tp("te", self.gamma)

    @property
    def _features(self) -> Array:
        return np.column_stack([self.hs, self.tp, self._directions.which[0]])

    @cached_property
    def _periods(self) -> "_Shapes":
        nodes = np.geomspace(self.tp.min(), self.tp.max(), _PERIOD_SHAPES)
        return _Shapes.of(self.tp, nodes)

    @cached_property
    def _directions(self) -> "_Shapes":
        # Nudged and rounded, so that π and -π, and angles whole turns apart, are one direction.
        directions = wrap(self.direction + 1e-11).round(10)
        nodes = np.linspace(-np.pi, np.pi, _DIRECTION_SHAPES + 1)
        return _Shapes.of(directions, nodes)

    @cached_property
    def main_direction(self) -> float:
        shapes = self._directions
        probability = np.bincount(shapes.which.ravel(), (shapes.share * self.probability).ravel())
        return commonest_direction(shapes.values, probability)

    @cached_property
    def mixture(self) -> Any:
        periods = self._periods
        directions = self._directions
        columns = periods.which[:, None] * len(directions.values) + directions.which
        rows = np.broadcast_to(np.arange(len(self.hs)), columns.shape)
        amounts = self.hs**2 * periods.share[:, None] * directions.share
        shape = (len(self.hs), len(periods.values) * len(directions.values))
        return sparse.csr_array((amounts.ravel(), (rows.ravel(), columns.ravel())), shape=shape)

    def frequency_shapes(self, omega: Array) -> Array:
        return jonswap(omega, 1.0, self._periods.values[:, None], self.gamma)

    def direction_shapes(self, harmonics: float) -> tuple[Array, Array]:
        means = self._directions.values
        if self.spreading is None:
            return means, np.eye(len(means))
        # The spreading function's own harmonics fall as exp(-n²/s): to 1e-4 at 3√s. Eight more are a margin.
        count = int(np.ceil(harmonics + 3 * np.sqrt(self.spreading) + 8))
        directions = self.main_direction + 2 * np.pi * np.arange(count) / count
        shares = cos_2s(directions - means[:, None], self.spreading)
        used = shares.max(axis=0) > _NEGLIGIBLE_SHARE
        shares = shares[:, used]
        return wrap(directions[used]), shares / shares.sum(axis=1, keepdims=True)

    def to_dataset(self) -> xr.Dataset:
        units = {"hs": "m", "tp": "s", "probability": "1", "direction": "rad"}
        variables = {name: ("sea_state", getattr(self, name), unit) for name, unit in units.items()}
        settings: dict[str, Any] = {"gamma": self.gamma, "description": self.description, "north": self.north}
        for name in ("spreading", "hs_width"):
            if getattr(self, name) is not None:
                settings[name] = getattr(self, name)
        return labelled("climate", variables, **settings)

    @classmethod
    def from_dataset(cls, dataset: xr.Dataset) -> Self:
        """The inverse of `to_dataset`."""
        return cls(
            *(dataset[name].values for name in ("hs", "tp", "probability", "direction")),
            gamma=dataset.attrs["gamma"],
            spreading=dataset.attrs.get("spreading"),
            description=dataset.attrs["description"],
            north=dataset.attrs.get("north", 0.0),
            hs_width=dataset.attrs.get("hs_width"),
        )


def commonest_direction(directions: Array, probability: Array) -> float:
    """Of distinct `directions` [rad], the one that clearly leads, or else the peak of their smoothed distribution."""
    cosine = np.cos(directions - directions[:, None])
    leader = probability.argmax()
    of_others = np.where(np.arange(len(directions)) == leader, 0, probability)
    rivals = (cosine > np.cos(_SAME_CLASS)) @ of_others
    kernel = np.exp((cosine - 1) / _SMOOTHING**2)  # Von Mises's, which is the normal law on a circle.
    smoothed = (kernel + _TIE_BREAK * cosine) @ probability
    is_a_spike = smoothed[leader] < _SPIKE * smoothed.max()
    if probability[leader] > _CLEAR_LEAD * rivals.max() and not is_a_spike:
        return float(directions[leader])
    return float(directions[smoothed.round(12).argmax()])  # Rounded, so that the order of sums cannot decide.


def turned(directions: Array, by: float) -> Array:
    """`directions` turned anticlockwise `by` an angle [rad], less any whole turns."""
    return np.fmod(directions + angle(by, "angle"), 2 * np.pi)


def as_shares(weights: Array) -> Array:
    """Scale `weights` to sum to 1. Shares are left alone, so that a stored climate comes back bit for bit."""
    total = weights.sum()
    if abs(total - 1) < 1e-12:
        return weights
    return weights / total


def _sea_states(**columns: ArrayLike) -> list[Array]:
    """The `columns`, broadcast and flattened to one entry for each sea state."""
    arrays = [finite(values, name) for name, values in columns.items()]
    try:
        columns_by_state = [array.ravel() for array in np.broadcast_arrays(*arrays)]
    except ValueError:
        raise InputError(
            f"hs, tp, probability and direction have shapes {[array.shape for array in arrays]}. Give "
            "one entry for each sea state, or for a table pass hs[:, None] and tp[None, :]."
        ) from None
    hs, tp, weight, _ = arrays
    if hs.size > 1 and weight.shape == hs.shape + tp.shape == 2 * hs.shape:
        warn(
            "probability is a square table, but hs and tp both run along its rows. If it has a row for each "
            "height, pass hs[:, None] and tp[None, :], or give the DataFrame to read_climate."
        )
    return columns_by_state


def _check_sea_states(hs: Array, tp: Array, weight: Array) -> None:
    if (weight < 0).any():
        state = np.argmin(weight)
        raise InputError(
            f"The probability at Hs {hs[state]:g} m, Tp {tp[state]:g} s is negative ({weight[state]:g}). "
            "Probabilities must be zero or more."
        )
    occurs = weight > 0
    if not (hs[occurs] > 0).any():
        raise InputError("The climate holds no waves. Give a sea state with Hs and probability above 0.")
    if (hs[occurs] < 0).any() or (tp[occurs] <= 0).any():
        raise InputError("A sea state has a negative Hs or a period of zero or less. Remove or mend it.")


class _Shapes(NamedTuple):
    """The few periods, or directions, that stand for those of all sea states.

    Attributes
    ----------
    values
        Each shape's period [s] or direction [rad].
    which
        The one shape of each sea state, or the two that it lies between: (1 or 2, sea state).
    share
        How much each of those counts, laid out like `which`.
    """

    values: Array
    which: Array
    share: Array

    @classmethod
    def of(cls, values: Array, nodes: Array) -> Self:
        """The distinct `values`; or the `nodes`, if those are fewer."""
        distinct, which = np.unique(values, return_inverse=True)
        if len(distinct) <= len(nodes):
            return cls(distinct, which[None], np.ones((1, len(values))))
        place = np.interp(values, nodes, np.arange(len(nodes)))
        below = np.minimum(place.astype(int), len(nodes) - 2)
        above = below + 1
        used, which = np.unique([below, above], return_inverse=True)
        return cls(nodes[used], which.reshape(2, -1), np.array([above - place, place - below]))
