"""The fast path: a year's power, and its gradient, from the small systems of `equations`."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from wec_kit.interaction import direct
from wec_kit.interaction.delivery import NO_POWER, TINY, Delivery, Intake
from wec_kit.interaction.equations import Equations
from wec_kit.interaction.fleet import Fleet, Placement
from wec_kit.interaction.reduction import Channel
from wec_kit.support.checks import Array, InputError
from wec_kit.support.memory import check_memory, tasks_that_fit
from wec_kit.support.progress import progress_bar
from wec_kit.support.threads import in_threads, one_thread, thread_count
from wec_kit.waves.climate import WaveClimate
from wec_kit.waves.sea import Sea

_LOOSEST = 100  # Times the tolerance: the most that a frequency with little power may be off by.
_LONG_WORK = 3e8  # Matrix entries, over all frequencies, from which a solve shows progress.
# [s] for one frequency. Shorter solves are mostly Python, which runs on one thread at a time.
_WORK_FOR_THREADS = 4e-4
_MODES_FOR_THREADS = 80  # Likewise for reducing a device that has fewer partial waves.
# With so many frequencies, directions and devices, rounding averages out and single precision serves.
_WIDE_GRID = 64
_WIDE_FARM = 16
_TIGHTEST_IN_SINGLE_PRECISION = 1e-4


class Account(NamedTuple):
    """Where a layout's power goes.

    Attributes
    ----------
    books
        `Delivery.books`: (sea state, device).
    density
        The delivered power per unit frequency [W s/rad]: (frequency, device).
    power
        Each device's yearly mean [W].
    """

    books: dict[str, Array]
    density: Array
    power: Array


class Model(ABC):
    """What a `Farm` asks of the fast path, for linear devices or for machines."""

    fleet: Fleet
    sea: Sea
    tolerance: float
    lone_power: Array  # The yearly power [W] of each kind alone.

    @abstractmethod
    def device_power(self, placement: Placement) -> Array:
        """Each device's yearly power [W]."""

    @abstractmethod
    def device_power_and_gradient(
        self, placement: Placement, worth: Array | float = 1.0
    ) -> tuple[Array, Array]:
        """`device_power` [W], and the gradient of Σ `worth` · `device_power` by the positions [m]."""

    @abstractmethod
    def account(self, placement: Placement, alone: bool = False) -> Account:
        """The account of the array, or of its devices each `alone`."""

    @abstractmethod
    def plain_account(self, placement: Placement) -> Account:
        """The account of the array, by the plain method."""

    @abstractmethod
    def intake(self, placement: Placement, alone: bool = False) -> Callable[[Array], Intake]:
        """The devices' intake, as a function of a factor (sea state, 1) on each sea state's variance."""

    @abstractmethod
    def work(self, count: int) -> float:
        """Roughly the seconds that one solve of `count` devices takes. It is the same on every machine."""

    def saturation_error(self, placement: Placement) -> float:
        """The share by which linearising drag and force limits overstates a layout's yearly power."""
        return 0.0

    def shortcut_error(self, placement: Placement, device_power: Array) -> Array:
        """How far the model's `device_power` [W] is above the plain method's, through its shortcut for machines."""
        return np.zeros_like(device_power)

    def checked_device_power(self, placement: Placement) -> Array:
        """`device_power` [W], with the `shortcut_error` taken out."""
        device_power = self.device_power(placement)
        return device_power - self.shortcut_error(placement, device_power)

    def power_alone(self, placement: Placement) -> float:
        """The yearly power [W] of the layout's devices, were each alone."""
        return float(self.lone_power[placement.kind].sum())

    def power_and_q(self, placement: Placement) -> tuple[float, float]:
        """The layout's yearly power [W], and its q."""
        power = float(self.device_power(placement).sum())
        return power, power / require_power(self.power_alone(placement))

    def power_and_gradient(self, placement: Placement) -> tuple[float, Array]:
        """The layout's yearly power [W], and its gradient [W/m]."""
        device_power, gradient = self.device_power_and_gradient(placement)
        return float(device_power.sum()), gradient


def require_power(power_alone: float) -> float:
    """Return the denominator of q [W], unless it is zero."""
    if power_alone < NO_POWER:
        raise InputError(
            "Alone in this climate the device absorbs no power, so q has no meaning: it stands side-on to the waves, "
            "or is parked all year by its `survival_hs` or `max_stroke`. Change its heading or those limits. "
            "farm.power still gives the power."
        )
    return power_alone


def delivery_of(fleet: Fleet, climate: WaveClimate, intake: Intake, kind: Array) -> Delivery:
    """What devices of each `kind` deliver of an `intake`, in the classes of a `climate`."""
    return Delivery(fleet.devices_of(kind), climate.hs, climate.class_widths, intake)


def yearly_power(fleet: Fleet, sea: Sea, response: Array, kind: Array) -> Array:
    """The paper's equations 3 and 4: the mean power [W] of devices of each `kind`, from that in unit waves."""
    if fleet.is_ideal:
        return sea.weights.ravel() @ response.reshape(sea.weights.size, -1)
    delivery = delivery_of(fleet, sea.climate, Intake(sea.by_state(response)), kind)
    return sea.climate.probability @ delivery.delivered


def marginal_weights(fleet: Fleet, sea: Sea, response: Array, kind: Array) -> Array:
    """The derivative of `yearly_power` by `response`: capped sea states count for nothing."""
    delivery = delivery_of(fleet, sea.climate, Intake(sea.by_state(response)), kind)
    return sea.weights_by_device(delivery.by_absorbed())


def shared_out(tolerance: float, power: Array) -> Array:
    """Each frequency's tolerance, such that each may add the same error. One with little `power` is looser."""
    equal_parts = tolerance * power.mean() / np.maximum(power, TINY)
    return np.minimum(equal_parts, _LOOSEST * tolerance)


class FastModel(Model):
    """A fleet of linear devices in a sea, reduced for layouts whose devices are at least `spacing` [m] apart."""

    def __init__(
        self, fleet: Fleet, sea: Sea, spacing: float, tolerance: float, evanescent: bool = True
    ) -> None:
        self.fleet = fleet
        self.sea = sea
        self.tolerance = tolerance
        lone_response = fleet.lone_power(sea.omega, sea.directions)
        self.lone_power = yearly_power(fleet, sea, lone_response, np.arange(len(fleet.kinds)))

        power = np.einsum("fd,fdk->f", sea.weights, lone_response)  # At each frequency.
        tolerances = shared_out(tolerance, power)

        def reduced(index: int) -> Channel:
            return Channel(fleet, sea.omega[index], sea.directions, spacing, tolerances[index], evanescent)

        with one_thread():
            shortest_waves = reduced(len(sea.omega) - 1)  # They need the most partial waves.
            is_worth_threads = shortest_waves.listen.shape[-1] >= _MODES_FOR_THREADS
            threads = thread_count() if is_worth_threads else 1
            with in_threads(reduced, range(len(sea.omega) - 1), threads) as others:
                self.channels = [*others, shortest_waves]
        self._ranks = np.array([channel.rank for channel in self.channels])
        self._rank = int(self._ranks.max())

    def work(self, count: int) -> float:
        unknowns = count * self._ranks
        # Fitted to timings of one frequency [s].
        overhead = 6e-5
        matrix = 2e-8 * unknowns**2
        right_hand_sides = unknowns * len(self.sea.directions) * (1e-8 + 1e-10 * unknowns)
        return float((overhead + matrix + right_hand_sides).sum())

    def response(self, placement: Placement) -> Array:
        """Power [W] in unit waves: (frequency, direction, device)."""
        response, _ = self.solve(placement, None)
        return response

    def device_power(self, placement: Placement) -> Array:
        return yearly_power(self.fleet, self.sea, self.response(placement), placement.kind)

    def device_power_and_gradient(
        self, placement: Placement, worth: Array | float = 1.0
    ) -> tuple[Array, Array]:
        if self.fleet.is_ideal:
            weights = self.sea.weights[..., None]
        else:
            weights = marginal_weights(self.fleet, self.sea, self.response(placement), placement.kind)
        weights = np.broadcast_to(weights * worth, (*self.sea.weights.shape, len(placement.xy)))
        response, gradient = self.solve(placement, weights)
        return yearly_power(self.fleet, self.sea, response, placement.kind), gradient

    def lone_response(self, placement: Placement) -> Array:
        """`response`, were each device alone."""
        return self.fleet.lone_power(self.sea.omega, self.sea.directions)[..., placement.kind]

    def intake(self, placement: Placement, alone: bool = False) -> Callable[[Array], Intake]:
        response = self.lone_response(placement) if alone else self.response(placement)
        absorbed = self.sea.by_state(response)
        return lambda factor: Intake(factor * absorbed)

    def account(self, placement: Placement, alone: bool = False) -> Account:
        response = self.lone_response(placement) if alone else self.response(placement)
        return self._account_of(response, placement.kind)

    def plain_account(self, placement: Placement) -> Account:
        def power_at(omega: float) -> Array:
            return direct.solve(self.fleet, placement, omega, self.sea.directions).power

        at_once = direct.solves_at_once(self.fleet, placement, direct.PLAIN_TOLERANCE)
        with in_threads(power_at, list(self.sea.omega), at_once) as solved:
            response = list(progress_bar(solved, "Frequencies", total=len(self.sea.omega)))
        return self._account_of(np.array(response), placement.kind)

    def _account_of(self, response: Array, kind: Array) -> Account:
        absorbed = self.sea.by_state(response)
        books = delivery_of(self.fleet, self.sea.climate, Intake(absorbed), kind).books()
        share_delivered = books["power"] / np.maximum(absorbed, TINY)
        density = self.sea.power_density(response, share_delivered)
        return Account(books, density, yearly_power(self.fleet, self.sea, response, kind))

    def solve(self, placement: Placement, weights: Array | None) -> tuple[Array, Array]:
        """Run through the frequencies. The gradient is of Σ `weights` · response, and zero without them."""
        count = len(placement.xy)
        entries = (count * self._rank) ** 2
        at_once = self._frequencies_that_fit(count, entries, with_gradient=weights is not None)
        is_wide = (
            min(self.sea.weights.shape) >= _WIDE_GRID
            and count >= _WIDE_FARM
            and self.tolerance >= _TIGHTEST_IN_SINGLE_PRECISION
        )
        equations = Equations(placement, self.fleet, self.sea, self._rank, is_wide)
        as_given = np.argsort(equations.order)
        response = np.empty((len(self.channels), len(self.sea.directions), count))
        gradients = np.zeros((len(self.channels), count, 2))

        def solve_frequency(index: int) -> None:
            channel = self.channels[index]
            if weights is None:
                power = equations.power(channel)
            else:
                own_weights = weights[index].T[equations.order]
                power = equations.power_and_gradient(channel, own_weights, gradients[index])
            response[index] = power.take(as_given, axis=0).T

        is_worth_threads = self.work(count) > _WORK_FOR_THREADS * len(self.channels)
        threads = at_once if is_worth_threads else 1
        with one_thread(), in_threads(solve_frequency, range(len(self.channels)), threads) as solved:
            if entries * len(self.channels) > _LONG_WORK:
                solved = progress_bar(solved, "Frequencies", total=len(self.channels))
            for _ in solved:  # Each task writes its own row of `response` and of `gradients`.
                pass
        return response, gradients.sum(axis=0)[as_given]

    def _frequencies_that_fit(self, count: int, entries: int, with_gradient: bool) -> int:
        """How many can be solved at once. If not even one can, the solve is refused."""
        matrices = (40 if with_gradient else 24) * entries  # [bytes]
        pairs = 60 * count**2
        responses = 16 * count * self.sea.weights.size
        check_memory(
            matrices + pairs + responses,
            f"{count:,} devices of rank {self._rank}, at {self.sea.weights.size:,} frequencies and directions,",
            "Use fewer devices or a looser tolerance.",
        )
        return tasks_that_fit(matrices, pairs + responses)
