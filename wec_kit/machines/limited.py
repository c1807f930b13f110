"""Machines with drag and limits, fast: a few linear arrays tell how much each device's sea is changed.

1. Alone, each machine is linearised in every sea state, with that sea's variance scaled by a `Ladder` of factors.
2. A few of those linear devices are picked, such that any other's admittance is a weighted mean of theirs.
3. For a layout, the fast path solves the array of each. Their weighted mean gives every device's exposure r in
   every sea state: its variance over that of the same linear device alone (L3 of docs/method.md).
4. The machine then runs as it would alone in a sea of r times the variance.
"""

from typing import NamedTuple

import numpy as np

from wec_kit.interaction.delivery import Delivery
from wec_kit.interaction.fast import TINY, Account, FastModel, Model
from wec_kit.interaction.fleet import Placement
from wec_kit.machines import limited_plain
from wec_kit.machines.ladder import Ladder, Reading
from wec_kit.support.checks import Array, InputError
from wec_kit.waves.sea import Sea


class _Exposure(NamedTuple):
    """r (sea state, device), and the derivative of ln r by each linear array's power: (array, state, device)."""

    r: Array
    slope: Array


class LimitedModel(Model):
    """What `FastModel` is for linear devices. The arguments are its own, with the machines' `ladder`."""

    def __init__(
        self, ladder: Ladder, sea: Sea, spacing: float, tolerance: float, evanescent: bool = True
    ) -> None:
        self.ladder, self.fleet, self.sea, self.tolerance = ladder, ladder.fleet, sea, tolerance
        self.lone_power = sea.climate.probability @ ladder.lone_books()["power"]
        if not self.lone_power.any():
            raise InputError("Alone, the device is parked all year, so q has no meaning. Raise its limits.")
        fleets, shares, drift = ladder.references(tolerance)
        self._shares, self._drift = shares[..., None], drift[..., None]
        self._models = [FastModel(fleet, sea, spacing, tolerance, evanescent) for fleet in fleets]
        self._lone_responses = [fleet.lone_power(sea.omega, sea.directions) for fleet in fleets]
        # Power weighs the frequencies as velocity does, and the stroke as displacement does.
        self._moments = [sea.omega[:, None, None] ** power for power in (0, -2)]
        self._alone = [
            np.array([sea.by_state(m * each) for each in self._lone_responses]) for m in self._moments
        ]

    def work(self, count: int) -> float:
        return sum(model.work(count) for model in self._models)

    def _run(self, responses: list[Array], kind: Array) -> tuple[list[_Exposure], Reading, Delivery]:
        exposures = []
        for moment, alone in zip(self._moments, self._alone):
            floor = 1e-12 * alone.max() + TINY  # A sea state that does not move a device leaves its r at 1.
            per_watt = 1 / (alone[..., kind] + floor)
            ratios = (np.array([self.sea.by_state(moment * each) for each in responses]) + floor) * per_watt
            first, drift = (
                np.maximum((self._shares * ratios).sum(axis=0), 1e-6),
                (self._drift * ratios).sum(axis=0),
            )
            # The neighbours that shade a device are on average half as shaded as it is, and are set accordingly.
            shade, within = np.log(first).clip(-1, 1) / 2, np.abs(np.log(first)) < 1
            r = np.maximum(first + shade * drift, first / 2)
            slope = self._shares * (1 + within * drift / (2 * first)) + self._drift * shade
            exposures.append(_Exposure(r, slope * per_watt / r))
        delivery = Delivery(self.fleet.devices_of(kind), self.sea.climate)
        return exposures, self.ladder.at(exposures[0].r, exposures[-1].r, kind), delivery

    def _responses(self, placement: Placement) -> list[Array]:
        return [model.response(placement) for model in self._models]

    def exposure(self, placement: Placement) -> Array:
        """Each device's r: (sea state, device)."""
        return self._run(self._responses(placement), placement.kind)[0][0].r

    def _yearly(self, reading: Reading, delivery: Delivery) -> Array:
        return self.sea.climate.probability @ delivery.delivered(reading.absorbed, reading.parked)

    def device_power(self, placement: Placement) -> Array:
        _, reading, delivery = self._run(self._responses(placement), placement.kind)
        return self._yearly(reading, delivery)

    def device_power_and_gradient(
        self, placement: Placement, worth: Array | float = 1.0
    ) -> tuple[Array, Array]:
        """As for any `Model`. The gradient does not see the steps where a device is parked."""
        exposures, reading, delivery = self._run(self._responses(placement), placement.kind)
        counts = worth * delivery.slope(reading.absorbed, reading.parked)
        gradient = np.zeros(placement.xy.shape)
        for index, model in enumerate(self._models):
            weights = sum(
                moment * self.sea.weights_by_device(counts * by_log * exposure.slope[index])
                for moment, exposure, by_log in zip(
                    self._moments, exposures, (reading.by_velocity, reading.by_stroke)
                )
            )
            gradient += model.solve(placement, np.asarray(weights))[1]
        return self._yearly(reading, delivery), gradient

    def account(self, placement: Placement, alone: bool = False) -> Account:
        """As `FastModel.account`. In each sea state the delivered power has the typical device's spectrum."""
        kind = placement.kind
        responses = (
            [each[..., kind] for each in self._lone_responses] if alone else self._responses(placement)
        )
        _, reading, delivery = self._run(responses, kind)
        books = delivery.books(reading.absorbed, reading.drag, reading.parked)
        density = self.sea.power_density(
            responses[0], books["power"] / (self.sea.by_state(responses[0]) + TINY)
        )
        return Account(books, density, self.sea.climate.probability @ books["power"])

    def plain_account(self, placement: Placement) -> Account:
        """As for any `Model`. The spectrum's shape is the fast path's."""
        delivery = Delivery(self.fleet.devices_of(placement.kind), self.sea.climate)
        books = delivery.books(*limited_plain.solve(self.fleet, placement, self.sea))
        power = self.sea.climate.probability @ books["power"]
        shape = self.account(placement).density
        return Account(books, shape * power / (self.sea.grid.width @ shape + TINY), power)
