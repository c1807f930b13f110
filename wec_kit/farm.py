"""Devices in a climate: from positions to yearly power, q and their gradient."""

from collections.abc import Callable, Sequence
from dataclasses import KW_ONLY, dataclass, fields, replace
from functools import cached_property, lru_cache, partial
from typing import Any, Self

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from wec_kit.interaction import accuracy, direct
from wec_kit.interaction.delivery import Delivery
from wec_kit.interaction.fast import Account, FastModel, yearly_power
from wec_kit.interaction.fleet import Fleet, Placement
from wec_kit.interaction.lone import lone_spectrum
from wec_kit.machines import limited_plain
from wec_kit.machines.ladder import Ladder
from wec_kit.machines.limited import LimitedModel
from wec_kit.support.checks import Array, InputError, assign, finite, one_of, positive, warn
from wec_kit.support.memory import check_memory
from wec_kit.support.parallel import progress_bar
from wec_kit.support.storage import fingerprint, labelled, position_variables
from wec_kit.waves.climate import WaveClimate
from wec_kit.waves.grids import PAPER_FREQUENCIES, Grid, PowerSpectrum, fixed_grid
from wec_kit.waves.sea import Sea

HOURS_PER_YEAR = 8766.0
_LADDER = 2 ** (1 / 3)  # Extents and spacings are rounded to its powers, so that layouts share models.
_CHECK_OFFSET = 0.309  # No sample of a grid offset by this falls on one of the working grid.


@dataclass(frozen=True, eq=False, repr=False)
class Farm:
    """Devices in a wave climate, ready to be given positions.

    Parameters
    ----------
    device
        One `Device` for any number of positions, or a list with one for each.
    climate
        The year's sea states.
    frequencies
        "converged": a grid whose step follows from each layout's extent and from the spectrum. "paper": the
        paper's 20 frequencies. Or an array [rad/s].
    headings
        Where each device's x axis points [rad]: one angle, or one for each position. By default, along the
        climate's main direction.
    tolerance
        The fast path's relative error in power, roughly.
    """

    device: Any
    climate: WaveClimate
    frequencies: Any = "converged"
    _: KW_ONLY
    headings: Any = None
    tolerance: float = 1e-3

    def __post_init__(self) -> None:
        if not isinstance(self.climate, WaveClimate):
            raise InputError("climate must be a Climate. Use read_climate to make one from a file.")
        named = isinstance(self.frequencies, str)
        assign(
            self,
            device=tuple(self.device) if isinstance(self.device, Sequence) else self.device,
            headings=None if self.headings is None else finite(self.headings, "headings"),
            tolerance=positive(self.tolerance, "tolerance"),
            frequencies=one_of(self.frequencies, ("converged", "paper"), "frequencies")
            if named
            else fixed_grid(self.frequencies).omega,
        )
        for device in self.fleet.devices:
            if self._fixed_grid:
                device.hydrodynamics.check_range(self._fixed_grid.omega)

    def __getstate__(self) -> dict[str, Any]:
        return {field.name: getattr(self, field.name) for field in fields(self)}

    def __repr__(self) -> str:
        names = ", ".join(device.name for device in self.fleet.devices)
        return f"Farm of {names}, at {self.frequency_label} frequencies, in {self.climate!r}"

    def replace(self, **changes: Any) -> Self:
        """A copy with some arguments changed, such as ``frequencies="paper"``."""
        return replace(self, **changes)

    def power(self, positions: ArrayLike) -> float:
        """Yearly mean delivered power [W] of devices at `positions` [m], shape (N, 2). This is the fast path."""
        return self.power_and_q(positions)[0]

    def power_and_gradient(self, positions: ArrayLike) -> tuple[float, Array]:
        """`power` [W], and its exact derivative [W/m] by each coordinate, shape (N, 2)."""
        placement = self.fleet.place(positions)
        return self.model(placement).power_and_gradient(placement)

    def q(self, positions: ArrayLike) -> float:
        """The paper's equation 5: `power` over that of the same devices, each alone."""
        return self.power_and_q(positions)[1]

    def power_and_q(self, positions: ArrayLike) -> tuple[float, float]:
        """`power` [W] and `q`, from one solve."""
        placement = self.fleet.place(positions)
        return self.model(placement).power_and_q(placement)

    def power_alone(self, positions: ArrayLike) -> float:
        """The denominator of q: the total power [W] of these devices, were each alone."""
        placement = self.fleet.place(positions)
        return self.model(placement).power_alone(placement)

    def evaluate(self, positions: ArrayLike, *, method: str = "fast", errors: bool = True) -> xr.Dataset:
        """Everything about one layout, with estimates of its own error.

        Parameters
        ----------
        positions
            Shape (N, 2) [m].
        method
            "fast" gives the same numbers as `power`; "plain" is the textbook direct matrix method.
        errors
            Whether to estimate the errors, and warn where one is large. That costs several more solves.

        Returns
        -------
        xarray.Dataset
            The delivered ``power``, ``isolated_power`` (one device; the mean, if they differ) and ``device_power``
            [W]; ``q``, ``device_q``; ``yearly_energy`` [MWh]; ``power_density`` and ``isolated_power_density``
            against ``omega``; ``x``, ``y``.

            The books [W]: ``absorbed_power`` less ``conversion_loss`` and ``rating_loss`` is ``power``, while
            ``drag_loss`` and ``parking_loss`` were never absorbed. ``device_parked_share`` is each device's share
            of the year parked, and ``parked_share`` their mean.

            With `errors`: ``frequency_error``, ``truncation_error`` and ``near_field_error`` in q, and
            ``evanescent_effect`` on it; ``power_error``, ``interpolation_error`` and ``power_outside_grid``, as
            shares of the power; and ``spectrum_outside_grid``.
        """
        placement = self.fleet.place(positions)
        model = self.model(placement)
        books, density, device_power = self._account(placement, one_of(method, ("fast", "plain"), "method"))
        yearly = {name: self.climate.probability @ books[name] for name in books if name != "power"}
        parked = yearly.pop("parked_share")
        alone, sea = model.lone_power[placement.kind], model.sea
        power = device_power.sum()
        q = power / alone.sum()
        variables = {
            "power": ((), power, "W"),
            "q": ((), q, "1"),
            "isolated_power": ((), alone.mean(), "W"),
            "yearly_energy": ((), power * HOURS_PER_YEAR / 1e6, "MW h"),
            "device_power": ("device", device_power, "W"),
            # A device with no PTO has nothing to gain or lose.
            "device_q": ("device", np.divide(device_power, alone, np.ones_like(alone), where=alone > 0), "1"),
            "power_density": ("omega", density.sum(axis=1), "W s rad-1"),
            "isolated_power_density": (
                "omega",
                model.account(placement, alone=True)[1].mean(axis=1),
                "W s rad-1",
            ),
            **{name: ((), values.sum(), "W") for name, values in yearly.items()},
            "parked_share": ((), parked.mean(), "1"),
            "device_parked_share": ("device", parked, "1"),
            **position_variables(placement.xy),
        }
        if errors:
            estimates = accuracy.estimate(placement, power, partial(self.model, placement), self._spectrum)
            variables |= {name: ((), value, "1") for name, value in estimates.items()}
            for message in accuracy.complaints(estimates):
                warn(message)
        coords = {"omega": ("omega", sea.omega, "rad s-1")}
        return labelled("evaluation", variables, coords, method=method, **self.settings)

    def _account(self, placement: Placement, method: str) -> Account:
        model = self.model(placement)
        if method == "fast":
            return model.account(placement)
        sea = model.sea
        if isinstance(model, FastModel):
            solutions = (direct.solve(self.fleet, placement, omega, sea.directions) for omega in sea.omega)
            response = [each.power for each in progress_bar(solutions, "Frequencies", total=len(sea.omega))]
            return model.account(placement, response=np.array(response))
        delivery = Delivery([self.fleet.kinds[kind][0] for kind in placement.kind], self.climate)
        books = delivery.books(*limited_plain.solve(self.fleet, placement, sea))
        density, power = model.account(placement).density, self.climate.probability @ books["power"]
        # The spectrum's shape is the fast path's.
        return Account(books, density * power / (sea.grid.width @ density + 1e-30), power)

    def check(self, positions: ArrayLike, refinement: float = 2.0) -> tuple[float, float]:
        """Power [W] and q by an independent calculation.

        It uses a converged grid that is `refinement` times finer and offset, more directions, and a tenth
        of the tolerance.
        """
        placement = self.fleet.place(positions)
        refinement = positive(refinement, "refinement")
        return self.model(placement, self.tolerance / 10, refinement).power_and_q(placement)

    @cached_property
    def isolated_power(self) -> float:
        """Yearly mean power [W] of one device alone; the mean, if they differ."""
        sea, kinds = self.sea(500.0, None), np.arange(len(self.fleet.kinds))
        if self.fleet.is_nonlinear:
            power = self.climate.probability @ self.ladder.lone_books()["power"]
        else:
            power = yearly_power(self.fleet, sea, self.fleet.lone_power(sea.omega, sea.directions), kinds)
        return float(power[self.fleet.kind].mean())

    @cached_property
    def fleet(self) -> Fleet:
        """The devices and their headings."""
        return Fleet(self.device, self.heading_angles)

    @property
    def heading_angles(self) -> Any:
        """`headings` [rad], with the default filled in."""
        return self.climate.main_direction if self.headings is None else self.headings

    @property
    def frequency_label(self) -> str:
        """The kind of grid: "converged", "paper" or "custom"."""
        return self.frequencies if isinstance(self.frequencies, str) else "custom"

    @property
    def settings(self) -> dict[str, Any]:
        """What made a result, as NetCDF attributes."""
        return {
            "devices": ", ".join(device.name for device in self.fleet.devices),
            "headings": np.array([heading for _, heading in self.fleet.kinds])[self.fleet.kind].squeeze()[()],
            "climate": repr(self.climate),
            "frequencies": self.frequency_label,
            "tolerance": self.tolerance,
        }

    @cached_property
    def identity(self) -> str:
        """A fingerprint of everything that the farm's results depend on."""
        kinds = [part for device, heading in self.fleet.kinds for part in (device.to_dataset(), heading)]
        return fingerprint(
            *kinds, self.fleet.kind, self.climate.to_dataset(), self.frequencies, self.tolerance
        )

    def model(
        self,
        placement: Placement,
        tolerance: float | None = None,
        refinement: float | None = None,
        evanescent: bool = True,
    ) -> FastModel | LimitedModel:
        """The reduced model for a layout. With a `refinement`, on the independent grid of `check`."""
        varies = refinement or not self._fixed_grid or self._is_spread
        extent = _rung(max(placement.extent, 100.0), np.ceil) if varies else 0.0
        touching = 2 * self.fleet.radii.min()
        spacing = touching * max(_rung(min(placement.spacing / touching, 100.0), np.floor), 1.0)
        return self._models(extent, spacing, tolerance or self.tolerance, refinement, evanescent)

    @cached_property
    def _models(self) -> Callable[..., FastModel | LimitedModel]:
        @lru_cache(maxsize=64)
        def build(
            extent: float, spacing: float, tolerance: float, refinement: Any, evanescent: bool
        ) -> FastModel | LimitedModel:
            sea = self.sea(extent, refinement)
            if not self.fleet.is_nonlinear:
                return FastModel(self.fleet, sea, spacing, tolerance, evanescent)
            ladder = self._finer_ladder if refinement and self._fixed_grid else self.ladder
            return LimitedModel(ladder, sea, spacing, tolerance, evanescent)

        return build

    @cached_property
    def ladder(self) -> Ladder:
        """The machines alone in every sea state, linearised."""
        return (
            Ladder(self.fleet, Sea(self.climate, self._fixed_grid, 24))
            if self._fixed_grid
            else self._finer_ladder
        )

    @cached_property
    def _finer_ladder(self) -> Ladder:
        # Finer than a lone linear device needs, since a saturated damper leaves a sharper resonance.
        return Ladder(self.fleet, Sea(self.climate, self._spectrum.grid(0.0, 2.0), 24))

    def linearised(self, positions: ArrayLike | None = None) -> Self:
        """The farm with each machine as the one linear device that best stands for it in this climate.

        With `positions` [m], each is linearised in its own local waves.
        """
        if not self.fleet.is_nonlinear:
            return self
        if positions is None:
            kinds = [self.ladder.typical(kind) for kind in range(len(self.fleet.kinds))]
            return self.replace(
                device=[kinds[kind] for kind in self.fleet.kind] if self.fleet.size else kinds[0]
            )
        placement = self.fleet.place(positions)
        model = self.model(placement)
        assert isinstance(model, LimitedModel)
        return self.replace(
            device=[self.ladder.typical(*each) for each in zip(placement.kind, model.exposure(placement).T)]
        )

    @cached_property
    def _fixed_grid(self) -> Grid | None:
        if self.frequency_label == "converged":
            return None
        return fixed_grid(PAPER_FREQUENCIES if self.frequency_label == "paper" else self.frequencies)

    @cached_property
    def _is_spread(self) -> bool:
        return len(self.climate.direction_shapes(0)[0]) != len(self.climate.direction_shapes(1000)[0])

    @cached_property
    def _spectrum(self) -> PowerSpectrum:
        return lone_spectrum(self.fleet, self.climate)

    def sea(self, extent: float, refinement: float | None = None) -> Sea:
        """The climate on the grids for a layout `extent` [m] across. See `model` for `refinement`."""
        harmonics = self._spectrum.harmonics(extent)
        if refinement:
            grid = self._spectrum.grid(extent, refinement, _CHECK_OFFSET)
        else:
            grid = self._fixed_grid or self._spectrum.grid(extent, faintness=self._faintness(harmonics))
        if self._is_spread:
            size = len(grid.omega) * harmonics
            check_memory(300 * size, f"A layout {extent:,.0f} m across", "Check its units.")
        return Sea(self.climate, grid, harmonics * (1.5 if refinement else 1))

    def _faintness(self, harmonics: float) -> float:
        """How far spreading has weakened the array's longest echoes: from 0 to 1.

        In a spread sea a far pair's echo arrives in every phase, and falls as 1 / kd where a long-crested one
        falls as its root. The measure is the number of directions that one sea state fills.
        """
        if not self._is_spread:
            return 0.0
        filled = self.climate.directions_filled(harmonics)
        return float(np.clip(filled / 30 * min(self.tolerance / 1e-3, 1) - 1, 0, 1))


def _rung(value: float, rounding: Callable) -> float:
    return float(_LADDER ** rounding(np.log(value) / np.log(_LADDER)))
