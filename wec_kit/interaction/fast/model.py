"""The fast path: a year's power, and its gradient, from the small systems of `equations`."""

from abc import ABC, abstractmethod

import numpy as np

from wec_kit.interaction.delivery import TINY, Intake
from wec_kit.interaction.fast.equations import Equations
from wec_kit.interaction.fast.reduction import Channel
from wec_kit.interaction.fleet import Fleet, Placement
from wec_kit.interaction.yearly import (
    Account,
    account_of,
    marginal_weights,
    plain_response,
    require_power,
    yearly_power,
)
from wec_kit.support.checks import Array
from wec_kit.support.memory import check_memory, tasks_that_fit
from wec_kit.support.progress import progress_bar
from wec_kit.support.threads import in_threads, one_thread, thread_count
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
    def work(self, count: int) -> float:
        """Roughly the seconds that one solve of `count` devices takes. It is the same on every machine."""

    def saturation_error(self, intake: Intake, kind: Array) -> float:
        """The share by which linearisation overstates the yearly power of devices of each `kind`, with an `intake`."""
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

    def account(self, placement: Placement, alone: bool = False) -> Account:
        response = self.lone_response(placement) if alone else self.response(placement)
        return account_of(self.fleet, self.sea, response, placement.kind)

    def plain_account(self, placement: Placement) -> Account:
        response = plain_response(self.fleet, placement, self.sea)
        return account_of(self.fleet, self.sea, response, placement.kind)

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
