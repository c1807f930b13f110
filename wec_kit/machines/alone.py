"""Each kind of machine alone, linearised in every state of a sea."""

from functools import cached_property

import numpy as np

from wec_kit.device.device import Device
from wec_kit.interaction.delivery import TINY, Intake
from wec_kit.interaction.fleet import Fleet
from wec_kit.interaction.yearly import delivery_of
from wec_kit.machines.controller import Machine
from wec_kit.machines.linearise import Operation
from wec_kit.support.checks import Array, InputError
from wec_kit.waves.climate import Climate
from wec_kit.waves.grids import fixed_grid
from wec_kit.waves.sea import LONE_HARMONICS, Sea

_NEARBY = 0.15  # In the logarithm of the variance: about the half of a common class of Hs.

_FREQUENCIES = 600  # Over the BEM's range: several to the sharpest resonance that it resolves.


class LoneMachines:
    """Each kind of machine in a `fleet`, alone in every state of a `sea`."""

    def __init__(self, fleet: Fleet, sea: Sea) -> None:
        self.fleet = fleet
        self.sea = sea
        self.machines = [Machine(device, sea.omega) for device, _ in fleet.kinds]

    def free(self, kind: int) -> Array:
        """The sea states as a kind of machine feels them: see `Machine`."""
        directions = self.sea.directions - self.fleet.kinds[kind].heading
        return self.sea.by_state_and_frequency(self.machines[kind].free_in_unit_waves(directions))

    @cached_property
    def alone(self) -> list[Operation]:
        """Each kind's operation: (sea state, link)."""
        found = [machine.operate(self.free(kind), np.ones(1)) for kind, machine in enumerate(self.machines)]
        return [operation.at(np.s_[:, 0]) for operation in found]

    @cached_property
    def growth(self) -> Array:
        """`Intake.growth`: (sea state, kind)."""
        by_kind = []
        for kind, machine in enumerate(self.machines):
            nearby = machine.operate(self.free(kind), np.exp([-_NEARBY, _NEARBY]))
            weaker, stronger = np.log(nearby.absorbed_power + TINY).T
            by_kind.append((stronger - weaker) / _NEARBY)  # The logarithm of Hs moves half as far, each way.
        return np.transpose(by_kind)

    @cached_property
    def intake(self) -> Intake:
        """What each kind takes from the sea: (sea state, kind)."""
        headroom = [machine.headroom(self.free(kind)) for kind, machine in enumerate(self.machines)]
        return Intake(
            absorbed=np.transpose([operation.absorbed_power for operation in self.alone]),
            drag=np.transpose([operation.drag_power for operation in self.alone]),
            headroom=np.transpose(headroom),
            growth=self.growth if self.sea.climate.class_widths.any() else 2.0,
        )

    def lone_books(self) -> dict[str, Array]:
        """`Delivery.books`: (sea state, kind)."""
        kinds = np.arange(len(self.machines))
        return delivery_of(self.fleet, self.sea.climate, self.intake, kinds).books()

    def typical_dampings(self, operation: Operation) -> tuple[Array, Array]:
        """One damping and one drag [N s/m] for each link, for the year: geometric means, weighted by power."""
        weights = (operation.absorbed_power + operation.drag_power) * self.sea.climate.probability + TINY

        def mean(damping: Array) -> Array:
            logarithm = np.average(np.log(damping + TINY), axis=0, weights=weights)
            return np.where(damping.any(axis=0), np.exp(logarithm), 0.0)

        return mean(operation.damping), mean(operation.drag)

    def typical(self, kind: int) -> Device:
        """The one linear device that stands for a kind of machine over the year."""
        return self.machines[kind].device.linear(*self.typical_dampings(self.alone[kind]))


def lone_machine(device: Device, climate: Climate) -> LoneMachines:
    """A device alone, facing along +x, at frequencies that serve any sea state."""
    fleet = Fleet(device)
    if not device.links.damping.any():
        raise InputError("The device has no `pto_damping`, so it absorbs no power. tune_pto finds one.")
    sea = Sea(climate, fixed_grid(np.linspace(*fleet.omega_range, _FREQUENCIES)), LONE_HARMONICS)
    device.hydrodynamics.check_damping(sea.omega)
    return LoneMachines(fleet, sea)


def device_by_sea_state(device: Device, climate: Climate) -> dict[str, Array]:
    """The books [W], and the largest stroke [m], force [N] and setting [N s/m] among the dampers.

    The stroke and the force are significant amplitudes: two standard deviations.
    """
    lone = lone_machine(device, climate)
    (operation,) = lone.alone
    books = {name: values[:, 0] for name, values in lone.lone_books().items()}
    is_running = books["parked_share"] == 0
    has_damper = device.links.damping > 0
    force = np.minimum(2 * operation.setting * operation.velocity, device.links.max_force)
    by_link = {"stroke": operation.stroke, "pto_force": force, "pto_damping": operation.setting}
    largest = {name: values[:, has_damper].max(axis=1) * is_running for name, values in by_link.items()}
    return books | largest | {"saturated_share": operation.saturated_share * is_running}
