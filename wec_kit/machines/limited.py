"""Machines with drag and limits, fast: a few linear arrays tell how much each device's sea is changed.

1. Alone, each machine is linearised in every sea state, and in stronger and weaker ones (`ladder`).
2. A few of those linear devices are picked to stand for all (`references`).
3. For a layout, the array of each is solved. Together they give every device's `exposure` in every sea state.
4. The machine then runs as it would alone in a sea with that exposure.
"""

from collections.abc import Callable

import numpy as np

from wec_kit.interaction.delivery import TINY, Delivery, Intake
from wec_kit.interaction.fast import Account, FastModel, Model, delivery_of
from wec_kit.interaction.fleet import Placement
from wec_kit.machines.ladder import Ladder
from wec_kit.machines.limited_plain import PlainArray
from wec_kit.machines.shortcut import Shortcut
from wec_kit.machines.shortcut_check import shortcut_error
from wec_kit.support.checks import Array
from wec_kit.waves.sea import Sea


class LimitedModel(Model):
    """What `FastModel` is for linear devices, with the same arguments and two more.

    The `ladder` holds the machines. The `small_sea` has grids coarse enough for the plain method to check this one.
    """

    def __init__(
        self, ladder: Ladder, sea: Sea, small_sea: Sea, spacing: float, tolerance: float, evanescent: bool
    ) -> None:
        self._small_sea = small_sea
        self.ladder = ladder
        self.fleet = ladder.fleet
        self.sea = sea
        self.tolerance = tolerance
        self._shortcut = Shortcut(ladder, sea, tolerance)
        self._models = [
            FastModel(fleet, sea, spacing, tolerance, evanescent) for fleet in self._shortcut.fleets
        ]
        # Read from the ladder like any other power, so that a device far from all others has a q of 1.
        lone_responses = [fleet.lone_power(sea.omega, sea.directions) for fleet in self._shortcut.fleets]
        delivery = self._delivery(lone_responses, np.arange(len(self.fleet.kinds)))
        self.lone_power = sea.climate.probability @ delivery.delivered

    def work(self, count: int) -> float:
        return sum(model.work(count) for model in self._models)

    def _responses(self, placement: Placement, alone: bool = False) -> list[Array]:
        return [
            model.lone_response(placement) if alone else model.response(placement) for model in self._models
        ]

    def _intake(self, responses: list[Array], kind: Array) -> Intake:
        return self._shortcut.read(self._shortcut.local_seas(responses, kind), kind).intake

    def _delivery(self, responses: list[Array], kind: Array) -> Delivery:
        return delivery_of(self.fleet, self.sea.climate, self._intake(responses, kind), kind)

    def exposure(self, placement: Placement) -> Array:
        """Each device's r: (sea state, device)."""
        return self._shortcut.velocity.measure(self._responses(placement), placement.kind).value

    def intake(self, placement: Placement, alone: bool = False) -> Callable[[Array], Intake]:
        seas = self._shortcut.local_seas(self._responses(placement, alone), placement.kind)
        return lambda factor: self._shortcut.read(seas, placement.kind, factor).intake

    def device_power(self, placement: Placement) -> Array:
        delivery = self._delivery(self._responses(placement), placement.kind)
        return self.sea.climate.probability @ delivery.delivered

    def saturation_error(self, placement: Placement) -> float:
        intake = self._intake(self._responses(placement), placement.kind)
        return self.ladder.saturation.yearly_error(intake, placement.kind)

    def shortcut_error(self, placement: Placement, device_power: Array) -> Array:
        return shortcut_error(self.ladder, self._small_sea, self.tolerance, placement, device_power)

    def device_power_and_gradient(
        self, placement: Placement, worth: Array | float = 1.0
    ) -> tuple[Array, Array]:
        shortcut = self._shortcut
        seas = shortcut.local_seas(self._responses(placement), placement.kind)
        reading = shortcut.read(seas, placement.kind)
        delivery = delivery_of(self.fleet, self.sea.climate, reading.intake, placement.kind)

        # The chain rule, from the delivered power back to the logarithms of the two exposures.
        by_absorbed = worth * delivery.by_absorbed()
        by_headroom = worth * delivery.by_headroom()
        by_tilt = by_absorbed * reading.absorbed_by_tilt + by_headroom * reading.headroom_by_tilt
        by_velocity = by_absorbed * reading.absorbed_by_exposure - by_headroom - by_tilt

        gradient = np.zeros(placement.xy.shape)
        for index, model in enumerate(self._models):
            weights = shortcut.velocity.weights(by_velocity * seas.velocity.slope[index])
            weights += shortcut.displacement.weights(by_tilt * seas.displacement.slope[index])
            _, own_gradient = model.solve(placement, weights)
            gradient += own_gradient
        return self.sea.climate.probability @ delivery.delivered, gradient

    def account(self, placement: Placement, alone: bool = False) -> Account:
        """As for any `Model`. In each sea state the delivered power has the typical device's spectrum."""
        responses = self._responses(placement, alone)
        books = self._delivery(responses, placement.kind).books()
        typical = responses[0]
        density = self.sea.power_density(typical, books["power"] / (self.sea.by_state(typical) + TINY))
        return Account(books, density, self.sea.climate.probability @ books["power"])

    def plain_account(self, placement: Placement) -> Account:
        """As for any `Model`. The spectrum's shape is the fast path's."""
        every_state = np.arange(len(self.sea.climate.hs))
        intake = PlainArray(self.fleet, placement, self.sea).intake(every_state)
        intake = intake._replace(growth=self.ladder.growth[:, placement.kind])
        books = delivery_of(self.fleet, self.sea.climate, intake, placement.kind).books()
        power = self.sea.climate.probability @ books["power"]
        shape = self.account(placement).density
        return Account(books, shape * power / (self.sea.grid.width @ shape + TINY), power)
