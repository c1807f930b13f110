"""A farm of machines, fast: the fast path solves a few linear arrays, and `shortcut` says how each machine runs."""

from functools import cached_property

import numpy as np

from wec_kit.device.device import Device
from wec_kit.interaction.delivery import TINY, Delivery, Intake
from wec_kit.interaction.fast.model import FastModel, Model
from wec_kit.interaction.fleet import Placement
from wec_kit.interaction.sampling import Sampling
from wec_kit.interaction.yearly import Account, delivery_of
from wec_kit.machines.errors import saturation_of, shortcut_error
from wec_kit.machines.plain import PlainArray
from wec_kit.machines.shortcut import ExposureTable, Shortcut
from wec_kit.support.checks import Array
from wec_kit.waves.grids import Grid
from wec_kit.waves.sea import LONE_HARMONICS, Sea

# Finer than a lone linear device needs, since a saturated damper leaves a sharper resonance.
_REFINEMENT = 2.0
# [m] at full size. The plain method checks a wider farm on the grids of this one. Both then miss the same far echoes.
_WIDEST_CHECKED = 500.0


class MachineModel(Model):
    """What `FastModel` is for linear devices, with the same arguments and two more.

    The `table` holds the machines. The `small_sea` has grids coarse enough for the plain method to check this one.
    """

    def __init__(
        self,
        table: ExposureTable,
        sea: Sea,
        small_sea: Sea,
        spacing: float,
        tolerance: float,
        evanescent: bool,
    ) -> None:
        self._small_sea = small_sea
        self.table = table
        self.fleet = table.fleet
        self.sea = sea
        self.tolerance = tolerance
        self._shortcut = Shortcut(table, sea, tolerance)
        self._models = [
            FastModel(fleet, sea, spacing, tolerance, evanescent) for fleet in self._shortcut.fleets
        ]
        # Read from the table like any other power, so that a device far from all others has a q of 1.
        lone_responses = [fleet.lone_power(sea.omega, sea.directions) for fleet in self._shortcut.fleets]
        delivery = self._delivery(lone_responses, np.arange(len(self.fleet.kinds)))
        self.lone_power = sea.climate.probability @ delivery.delivered

    def work(self, count: int) -> float:
        return sum(model.work(count) for model in self._models)

    def _responses(self, placement: Placement, alone: bool = False) -> list[Array]:
        return [
            model.lone_response(placement) if alone else model.response(placement) for model in self._models
        ]

    def _delivery(self, responses: list[Array], kind: Array) -> Delivery:
        intake = self._shortcut.read(self._shortcut.local_seas(responses, kind), kind).intake
        return delivery_of(self.fleet, self.sea.climate, intake, kind)

    def exposure(self, placement: Placement) -> Array:
        """Each device's r: (sea state, device)."""
        return self._shortcut.velocity.measure(self._responses(placement), placement.kind).value

    def device_power(self, placement: Placement) -> Array:
        delivery = self._delivery(self._responses(placement), placement.kind)
        return self.sea.climate.probability @ delivery.delivered

    def saturation_error(self, intake: Intake, kind: Array) -> float:
        return saturation_of(self.table).yearly_error(intake, kind)

    def shortcut_error(self, placement: Placement, device_power: Array) -> Array:
        return shortcut_error(self.table, self._small_sea, self.tolerance, placement, device_power)

    def device_power_and_gradient(
        self, placement: Placement, worth: Array | float = 1.0
    ) -> tuple[Array, Array]:
        shortcut = self._shortcut
        seas = shortcut.local_seas(self._responses(placement), placement.kind)
        reading = shortcut.read(seas, placement.kind)
        delivery = delivery_of(self.fleet, self.sea.climate, reading.intake, placement.kind)

        # The delivered power D depends on the absorbed power P and the headroom h, and they on r and p = ln(r_d / r):
        #   ∂D/∂ln r_d = ∂D/∂p = ∂D/∂P · ∂P/∂p + ∂D/∂h · ∂h/∂p
        #   ∂D/∂ln r = ∂D/∂P · ∂P/∂ln r - ∂D/∂h - ∂D/∂p
        by_absorbed = worth * delivery.by_absorbed()
        by_headroom = worth * delivery.by_headroom()
        by_shift = by_absorbed * reading.absorbed_by_shift + by_headroom * reading.headroom_by_shift
        by_velocity = by_absorbed * reading.absorbed_by_exposure - by_headroom - by_shift

        # For each reference's sums, ∂D/∂S = ∂D/∂ln r · ∂ln r/∂S, and likewise with r_d. The adjoint does the rest.
        gradient = np.zeros(placement.xy.shape)
        for index, model in enumerate(self._models):
            weights = shortcut.velocity.weights(by_velocity * seas.velocity.slope[index])
            weights += shortcut.displacement.weights(by_shift * seas.displacement.slope[index])
            _, own_gradient = model.solve(placement, weights)
            gradient += own_gradient
        return self.sea.climate.probability @ delivery.delivered, gradient

    def account(self, placement: Placement, alone: bool = False) -> Account:
        """As for any `Model`. In each sea state the delivered power has the typical device's spectrum."""
        responses = self._responses(placement, alone)
        seas = self._shortcut.local_seas(responses, placement.kind)

        def intake(factor: Array | float) -> Intake:
            return self._shortcut.read(seas, placement.kind, factor).intake

        books = delivery_of(self.fleet, self.sea.climate, intake(1.0), placement.kind).books()
        typical = responses[0]
        density = self.sea.power_density(typical, books["power"] / (self.sea.by_state(typical) + TINY))
        return Account(books, density, self.sea.climate.probability @ books["power"], intake)

    def plain_account(self, placement: Placement) -> Account:
        """As for any `Model`. The spectrum's shape, and the intake in other seas, are the fast path's."""
        every_state = np.arange(len(self.sea.climate.hs))
        intake = PlainArray(self.fleet, placement, self.sea).intake(every_state)
        intake = intake._replace(growth=self.table.growth[:, placement.kind])
        books = delivery_of(self.fleet, self.sea.climate, intake, placement.kind).books()
        power = self.sea.climate.probability @ books["power"]
        fast = self.account(placement)
        density = fast.density * power / (self.sea.grid.width @ fast.density + TINY)
        return Account(books, density, power, fast.intake)


class StandIns:
    """The stand-ins for the fleet of one `sampling`, in its climate."""

    def __init__(self, sampling: Sampling) -> None:
        self._sampling = sampling

    def _table_on(self, grid: Grid) -> ExposureTable:
        return ExposureTable(self._sampling.fleet, Sea(self._sampling.climate, grid, LONE_HARMONICS))

    @cached_property
    def _converged_table(self) -> ExposureTable:
        return self._table_on(self._sampling.spectrum.grid(0.0, _REFINEMENT))

    @cached_property
    def table(self) -> ExposureTable:
        """The machines alone in every sea state, linearised at the farm's own frequencies."""
        if self._sampling.fixed:
            return self._table_on(self._sampling.fixed)
        return self._converged_table

    def model(
        self, extent: float, spacing: float, tolerance: float, refinement: float | None, evanescent: bool
    ) -> Model:
        """The fast path for these machines. A check uses converged frequencies, whatever the farm's are."""
        table = self._converged_table if refinement else self.table
        sea = self._sampling.sea(extent, refinement)
        small_sea = self._sampling.sea(
            min(extent, _WIDEST_CHECKED * table.fleet.scale), 1.0 if refinement else None
        )
        return MachineModel(table, sea, small_sea, spacing, tolerance, evanescent)

    def alone(self) -> Device | list[Device]:
        """The one linear device that best stands for each machine alone, in the form that `Farm` takes."""
        fleet = self._sampling.fleet
        by_kind = [self.table.typical(kind) for kind in range(len(fleet.kinds))]
        if not fleet.size:
            return by_kind[0]
        return [by_kind[kind] for kind in fleet.kind]

    def in_array(self, model: Model, placement: Placement) -> list[Device]:
        """The one linear device that best stands for each machine in its own local waves."""
        assert isinstance(model, MachineModel)
        exposures = model.exposure(placement).T
        return [self.table.typical(kind, exposure) for kind, exposure in zip(placement.kind, exposures)]
