"""Devices in a climate: from positions to yearly power, q and their gradient."""

from collections.abc import Callable, Sequence
from dataclasses import KW_ONLY, dataclass, fields, replace
from functools import cached_property, lru_cache, partial
from typing import TYPE_CHECKING, Any, Self

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from wec_kit.device.device import Device
from wec_kit.interaction import accuracy
from wec_kit.interaction.fast.model import FastModel, Model
from wec_kit.interaction.fleet import Fleet, Placement
from wec_kit.interaction.sampling import DEFAULT_TOLERANCE, Sampling
from wec_kit.interaction.yearly import Account, require_power, yearly_power
from wec_kit.support.calls import checked
from wec_kit.support.checks import (
    Array,
    angles,
    assign,
    one_of,
    plausible,
    positive,
    warn,
)
from wec_kit.support.fingerprints import fingerprint
from wec_kit.support.progress import one_bar
from wec_kit.support.storage import labelled, position_variables
from wec_kit.support.threads import one_thread
from wec_kit.waves.climate import HOURS_PER_YEAR, WaveClimate
from wec_kit.waves.grids import PAPER_FREQUENCIES, Grid, fixed_grid
from wec_kit.waves.sea import Sea
from wec_kit.waves.spectra import wrap

if TYPE_CHECKING:  # Machines are loaded only by a farm that has some.
    from wec_kit.machines.fast import StandIns
    from wec_kit.machines.shortcut import ExposureTable

_MODELS_KEPT = 64  # More bands of extent and spacing than one search meets.
_LONG_SOLVE = 0.3  # [s] of `Model.work`. Above this, `check` finds the errors of grid and tolerance apart.
_TYPICAL_EXTENT = 500.0  # [m] at full size. A lone device's power is summed on the grid of a farm this wide.


@checked
@dataclass(frozen=True, eq=False, repr=False)
class Farm:
    """Devices in a wave climate, ready to be given positions.

    Several threads may use one farm at once. Each call then has its own threads and its own limit on memory.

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

    Examples
    --------
    >>> farm = wk.Farm(wk.cases.yeu_barge(), wk.cases.yeu_climate())
    >>> in_line = [[0, 0], [100, 0]]
    >>> print(f"{farm.power(in_line) / 1e3:.0f} kW, q = {farm.q(in_line):.2f}")
    249 kW, q = 0.92
    """

    device: Device | Sequence[Device]
    climate: WaveClimate
    frequencies: str | ArrayLike = "converged"
    _: KW_ONLY
    headings: ArrayLike | None = None
    tolerance: float = DEFAULT_TOLERANCE

    def __post_init__(self) -> None:
        if isinstance(self.device, Sequence | np.ndarray):
            assign(self, device=tuple(self.device))
        if self.headings is not None:
            assign(self, headings=angles(self.headings, "headings"))
        if isinstance(self.frequencies, str):
            assign(self, frequencies=one_of(self.frequencies, ("converged", "paper"), "frequencies"))
        else:
            assign(self, frequencies=fixed_grid(self.frequencies).omega)
        assign(self, tolerance=plausible(self.tolerance, "tolerance"))
        if self._sampling.fixed:
            for device in self.fleet.devices:
                device.hydrodynamics.check_range(self._sampling.fixed.omega)

    def __getstate__(self) -> dict[str, Any]:
        """A worker is sent the arguments, and builds its own models. It does not repeat a warning."""
        names = [field.name for field in fields(self)] + ["_has_told_of_band"]
        return {name: getattr(self, name) for name in names}

    def __repr__(self) -> str:
        return (
            f"Farm of {self.settings['devices']}, at {self.frequency_label} frequencies, in {self.climate!r}"
        )

    def replace(self, **changes: Any) -> Self:
        """A copy with some arguments changed, such as ``frequencies="paper"``.

        Devices with no `headings` turn to face a new climate. If that matters to them, there is a warning.
        """
        farm = replace(self, **changes)
        # Measured from true north, since the same waves on another map's grid turn nothing.
        turn = (
            farm.climate.main_direction
            - self.climate.main_direction
            - (farm.climate.north - self.climate.north)
        )
        follows_waves = self.headings is None and "headings" not in changes
        if follows_waves and turn and farm.fleet.feels_turn(turn):
            warn(
                f"The devices were turned by {np.degrees(wrap(turn)):.0f}°, to face the new climate's main direction. "
                "To keep them as they were moored, pass headings=farm.heading_angles as well. To turn them without "
                "this warning, pass headings=None."
            )
        return farm

    @one_thread()
    def power(self, positions: ArrayLike) -> float:
        """Yearly mean delivered power [W] of devices at `positions` [m], shape (N, 2). This is the fast path."""
        placement = self._placed(positions)
        return float(self.model(placement).device_power(placement).sum())

    @one_thread()
    def power_and_gradient(self, positions: ArrayLike) -> tuple[float, Array]:
        """`power` [W], and its exact derivative [W/m] by each coordinate, shape (N, 2)."""
        placement = self._placed(positions)
        return self.model(placement).power_and_gradient(placement)

    def q(self, positions: ArrayLike) -> float:
        """The paper's equation 5: `power` over that of the same devices, each alone."""
        _, q = self.power_and_q(positions)
        return q

    @one_thread()
    def power_and_q(self, positions: ArrayLike) -> tuple[float, float]:
        """`power` [W] and `q`, from one solve."""
        placement = self._placed(positions)
        return self.model(placement).power_and_q(placement)

    @one_thread()
    def power_alone(self, positions: ArrayLike) -> float:
        """The denominator of q: the total power [W] of these devices, were each alone."""
        placement = self._placed(positions)
        return self.model(placement).power_alone(placement)

    @one_thread()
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

            ``model_error`` is what the model of a machine may get wrong, as a share of the power. It is the sum
            of ``class_error``, from the width of the classes of Hs; ``saturation_error``, from linearising the
            force limit and the drag; and ``shortcut_error``, from the fast path. All are 0 for an ideal device.
        """

        placement = self.fleet.place(positions)
        model = self.model(placement)
        is_fast = one_of(method, ("fast", "plain"), "method") == "fast"
        account_of = model.account if is_fast else model.plain_account
        if not errors:
            return self._report(model, placement, account_of(placement), method)

        with one_bar("Evaluating", total=3) as bar:
            account = account_of(placement)
            result = self._report(model, placement, account, method)
            assign(self, _has_told_of_band=True)  # It is among the complaints.
            bar.update()

            power = result.power.item()
            # The grids are compared on the fast path, or the shortcut's error would be blamed on them.
            if self.fleet.is_nonlinear and not is_fast:
                power, _ = model.power_and_q(placement)
            models = partial(self.model, placement)
            estimates = accuracy.error_estimates(placement, power, models, self._sampling.spectrum)
            complaints = accuracy.complaints(estimates)
            bar.update()

            if self.fleet.has_limits:
                from wec_kit.machines.errors import model_errors

                of_machines = model_errors(model, placement, with_shortcut=is_fast, account=account)
                estimates |= of_machines.estimates()
                complaints += of_machines.complaints()
            bar.update()
        for message in complaints:
            warn(message)
        return result.assign({name: ((), value, {"units": "1"}) for name, value in estimates.items()})

    def _report(self, model: Model, placement: Placement, account: Account, method: str) -> xr.Dataset:
        """What `evaluate` lists, without its errors."""
        power = account.power.sum()
        alone = model.lone_power[placement.kind]
        lone_density = model.account(placement, alone=True).density
        # A device with no PTO has nothing to gain or lose.
        device_q = np.divide(account.power, alone, np.ones_like(alone), where=alone > 0)
        yearly = {name: self.climate.probability @ values for name, values in account.books.items()}
        parked = yearly.pop("parked_share")
        del yearly["power"]
        variables = {
            "power": ((), power, "W"),
            "q": ((), power / require_power(alone.sum()), "1"),
            "isolated_power": ((), alone.mean(), "W"),
            "yearly_energy": ((), power * HOURS_PER_YEAR / 1e6, "MW h"),
            "device_power": ("device", account.power, "W"),
            "device_q": ("device", device_q, "1"),
            "power_density": ("omega", account.density.sum(axis=1), "W s rad-1"),
            "isolated_power_density": ("omega", lone_density.mean(axis=1), "W s rad-1"),
            **{name: ((), values.sum(), "W") for name, values in yearly.items()},
            "parked_share": ((), parked.mean(), "1"),
            "device_parked_share": ("device", parked, "1"),
            **position_variables(placement.xy),
        }
        coords = {"omega": ("omega", model.sea.omega, "rad s-1")}
        return labelled("evaluation", variables, coords, method=method, **self.settings)

    @one_thread()
    def check(self, positions: ArrayLike, refinement: float = 2.0) -> tuple[float, float]:
        """Power [W] and q by an independent calculation.

        It uses a converged grid that is `refinement` times finer and offset, more directions, and a tenth
        of the tolerance. For a large, wide farm the grids and the tolerance are changed one at a time, and their
        effects are added. Machines are also solved by the plain method, in a sample of the sea states, and the
        result is corrected by what that finds.
        """
        device_power, power_alone = self.checked_powers(self._placed(positions), refinement)
        power = float(device_power.sum())
        return power, power / require_power(power_alone)

    @one_thread()
    def linearised(self, positions: ArrayLike | None = None) -> Self:
        """The farm with each machine as the one linear device that best stands for it in this climate.

        With `positions` [m], each is linearised in its own local waves.
        """
        if not self.fleet.is_nonlinear:
            return self
        if positions is None:
            return self.replace(device=self._stand_ins.alone())
        placement = self.fleet.place(positions)
        return self.replace(device=self._stand_ins.in_array(self.model(placement), placement))

    @cached_property
    @one_thread()
    def isolated_power(self) -> float:
        """Yearly mean power [W] of one device alone; the mean, if they differ."""
        self.warn_of_band()
        sea = self.sea(_TYPICAL_EXTENT * self.fleet.scale)
        if self.fleet.is_nonlinear:
            by_kind = self.climate.probability @ self.ladder.lone_books()["power"]
        else:
            response = self.fleet.lone_power(sea.omega, sea.directions)
            by_kind = yearly_power(self.fleet, sea, response, np.arange(len(self.fleet.kinds)))
        return float(by_kind[self.fleet.kind].mean())

    # What the farm is made of.

    @cached_property
    def fleet(self) -> Fleet:
        """The devices and their headings."""
        return Fleet(self.device, self.heading_angles)

    @property
    def heading_angles(self) -> ArrayLike:
        """`headings` [rad], with the default filled in."""
        return self.climate.main_direction if self.headings is None else self.headings

    @property
    def frequency_label(self) -> str:
        """The kind of grid: "converged", "paper" or "custom"."""
        return self.frequencies if isinstance(self.frequencies, str) else "custom"

    @property
    def settings(self) -> dict[str, Any]:
        """What made a result, as NetCDF attributes."""
        headings = np.array([self.fleet.kinds[kind].heading for kind in self.fleet.kind])
        return {
            "devices": ", ".join(device.name for device in self.fleet.devices),
            "headings": headings[0] if len(headings) == 1 else headings,
            "climate": repr(self.climate),
            "frequencies": self.frequency_label,
            "tolerance": self.tolerance,
        }

    @cached_property
    def identity(self) -> str:
        """A fingerprint of everything that the farm's results depend on."""
        by_kind = [
            fingerprint(device.to_dataset(), np.array(heading)) for device, heading in self.fleet.kinds
        ]
        by_position = [by_kind[kind] for kind in self.fleet.kind]
        climate = self.climate.to_dataset()
        return fingerprint(by_position, self.fleet.size, climate, self.frequencies, self.tolerance)

    # The solver's parts, for searches and analyses.

    def warn_of_band(self, grid: Grid | None = None) -> None:
        """Warn, once for this farm, if the waves hold power outside its frequencies, or outside a `grid`."""
        if not self._has_told_of_band:
            self._sampling.warn_of_band(grid)
            assign(self, _has_told_of_band=True)

    @cached_property
    def _has_told_of_band(self) -> bool:
        return False

    def _placed(self, positions: ArrayLike) -> Placement:
        placement = self.fleet.place(positions)
        self.warn_of_band()
        return placement

    @one_thread()
    def sea(self, extent: float, refinement: float | None = None) -> Sea:
        """The climate on the grids for a layout `extent` [m] across. See `model` for `refinement`."""
        return self._sampling.sea(extent, refinement)

    def model(
        self,
        placement: Placement,
        tolerance: float | None = None,
        refinement: float | None = None,
        evanescent: bool = True,
    ) -> Model:
        """The reduced model for a layout. With a `refinement`, on the independent grid of `check`."""
        extent = self._sampling.extent_band(placement, refinement)
        spacing = self._sampling.spacing_band(placement)
        return self._cached_model(extent, spacing, tolerance or self.tolerance, refinement, evanescent)

    def checking_model(self, placement: Placement, refinement: float = 2.0) -> Model:
        """The model with the finer grids and the smaller tolerance of `check`."""
        return self.model(placement, self.tolerance / 10, positive(refinement, "refinement"))

    @one_thread()
    def checked_powers(self, placement: Placement, refinement: float = 2.0) -> tuple[Array, float]:
        """Each device's power [W] as `check` finds it, and their total were each alone."""
        is_converged = self.frequency_label == "converged"
        if not is_converged or self.model(placement).work(len(placement.xy)) < _LONG_SOLVE:
            model = self.checking_model(placement, refinement)
            return model.checked_device_power(placement), model.power_alone(placement)
        # The errors of the grids and of the tolerance are both small, so they add. Apart, they are found sooner.
        finer = self.model(placement, refinement=positive(refinement, "refinement"))
        tighter = self.model(placement, self.tolerance / 10)
        as_usual = self.model(placement).device_power(placement)
        from_tolerance = tighter.checked_device_power(placement) - as_usual
        return finer.device_power(placement) + from_tolerance, finer.power_alone(placement)

    @property
    def ladder(self) -> "ExposureTable":
        """The machines alone in every sea state, linearised at several exposures."""
        return self._stand_ins.table

    @cached_property
    def _sampling(self) -> Sampling:
        fixed = None
        if self.frequency_label == "paper":
            fixed = fixed_grid(PAPER_FREQUENCIES)
        elif self.frequency_label == "custom":
            fixed = fixed_grid(self.frequencies)
        return Sampling(self.fleet, self.climate, fixed, self.tolerance)

    @cached_property
    def _stand_ins(self) -> "StandIns":
        from wec_kit.machines.fast import StandIns

        return StandIns(self._sampling)

    @cached_property
    def _cached_model(self) -> Callable[..., Model]:
        return lru_cache(_MODELS_KEPT)(self._new_model)

    @one_thread()
    def _new_model(
        self, extent: float, spacing: float, tolerance: float, refinement: float | None, evanescent: bool
    ) -> Model:
        if self.fleet.is_nonlinear:
            return self._stand_ins.model(extent, spacing, tolerance, refinement, evanescent)
        return FastModel(self.fleet, self.sea(extent, refinement), spacing, tolerance, evanescent)
