"""An array's hydrodynamics at every frequency of a sea. They do not depend on the PTO, so they are solved once."""

from collections.abc import Sequence

import numpy as np

from wec_kit.device.device import Device
from wec_kit.interaction import direct
from wec_kit.interaction.fleet import Fleet, Placement
from wec_kit.support.checks import Array
from wec_kit.support.memory import check_memory
from wec_kit.waves.sea import Sea


class ArrayCoefficients:
    """The water's part in the equation of motion, by the plain method. DOFs run device by device.

    Attributes
    ----------
    omega
        Frequencies [rad/s], shaped to multiply matrices: (frequency, 1, 1).
    force
        The excitation [N] in unit waves: (frequency, dof, direction).
    """

    def __init__(
        self, fleet: Fleet, placement: Placement, sea: Sea, tolerance: float = direct.PLAIN_TOLERANCE
    ) -> None:
        dofs = sum(len(device.dofs) for device in fleet.devices_of(placement.kind))
        memory = 100 * len(sea.omega) * dofs * (dofs + len(sea.directions))  # Half a dozen complex copies.
        check_memory(memory, "The coefficients of this array", "Use fewer devices or fewer `frequencies`.")
        self.omega = sea.omega[:, None, None]
        self._water = np.empty((len(sea.omega), dofs, dofs), complex)
        self.force = np.empty((len(sea.omega), dofs, len(sea.directions)), complex)
        solutions = direct.solve_each(fleet.linear, placement, sea.omega, sea.directions, tolerance)
        for index, solved in enumerate(solutions):
            omega = sea.omega[index]
            self._water[index] = -(omega**2) * solved.added_mass - 1j * omega * solved.damping
            self.force[index] = solved.excitation

    def impedance(self, devices: Sequence[Device]) -> Array:
        """Force per displacement [N/m], with these linear `devices` at the positions: (frequency, dof, dof)."""
        impedance = self._water.copy()
        for device, own in zip(devices, direct.split_dofs(devices, np.arange(self._water.shape[1]))):
            impedance[:, own[:, None], own] += device.impedance(self.omega)
        return impedance

    def on_links(self, devices: Sequence[Device], weights: Array) -> tuple[Array, Array]:
        """The array as links of these `weights` (link, dof) feel it.

        That is their displacement per force [m/N], (frequency, link, link), and their displacement in unit
        waves, (frequency, link, direction).
        """
        per_force = weights @ np.linalg.inv(self.impedance(devices))
        return per_force @ weights.T, per_force @ self.force

    def power(self, devices: Sequence[Device]) -> Array:
        """Their power [W] in unit waves: (frequency, direction, device)."""
        motion = np.linalg.solve(self.impedance(devices), self.force)
        by_device = direct.split_dofs(devices, motion.transpose(1, 0, 2))
        powers = [
            device.power(self.omega[:, 0], own.transpose(1, 0, 2)) for device, own in zip(devices, by_device)
        ]
        return np.stack(powers, axis=-1)
