"""A power take-off as tuning sees it: a damper and a spring on each of some links."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from wec_kit.device.device import Device
from wec_kit.device.links import link_matrix, split_into_links, with_dampers
from wec_kit.hydro.dofs import Link, link_weights
from wec_kit.support.checks import Array, InputError
from wec_kit.waves.climate import WaveClimate

_NO_DAMPERS = (
    "A spring or a cap on the stroke belongs to a damper, and this pto_damping matrix does not say where its "
    "dampers are. Name them with `dofs`, or give the matrix as a dict by DOF or pair of DOFs."
)
_FREE_MOTION = 1e-9  # [1/s²]. Times the mass, a stiffness too faint to matter, which a free DOF is given.


class Aim(NamedTuple):
    """Whether springs are tuned too, and the most [m] that any link's rms stroke may be."""

    stiffness: bool
    max_rms_stroke: float

    @property
    def needs_dampers(self) -> bool:
        """Whether it matters where the dampers are, and not only what their matrix is."""
        return self.stiffness or self.max_rms_stroke < np.inf


class Pto(NamedTuple):
    """One device's dampers and springs. Arrays have an entry for each link.

    Attributes
    ----------
    device
        The device that they are put on. Its own dampers are replaced, and its own springs stay.
    weights
        The link's motion from those of the DOFs: (link, dof).
    group
        Dampers of one group are scaled together. Groups are numbered from 0.
    damping
        The damper [N s/m].
    spring
        The stiffness [N/m] that is added.
    """

    device: Device
    weights: Array
    group: Array
    damping: Array
    spring: Array

    @classmethod
    def of(cls, device: Device, dofs: Sequence[Link] | None, aim: Aim) -> "Pto":
        """The dampers on `dofs`, or by default those that the device has: see `tune_pto`."""
        if dofs is None:
            links = split_into_links(device.pto_damping, _NO_DAMPERS if aim.needs_dampers else None)
        else:
            keys = [dofs] if isinstance(dofs, str) else dofs
            links = [(link_weights(key, device.dofs, "dofs"), 1.0) for key in keys]
            if not links:
                raise InputError(f"dofs is empty. Name those of {list(device.dofs)} that drive the PTO.")
        weights = np.reshape([link for link, _ in links], (len(links), len(device.dofs)))
        damping = np.array([coefficient for _, coefficient in links])
        is_coupled = dofs is None and (np.count_nonzero(weights, axis=1) > 1).any()
        is_one_group = is_coupled and not aim.stiffness
        group = np.zeros(len(links), int) if is_one_group else np.arange(len(links))
        return cls(device, weights, group, damping, np.zeros(len(links)))

    def fitted(self) -> Device:
        """The device with these dampers and springs."""
        return self.device.replace(
            pto_damping=with_dampers(self.device.pto_damping, self.weights, self.damping),
            pto_stiffness=self.device.pto_stiffness + link_matrix(self.weights, self.spring),
        )

    def bare(self) -> Device:
        """The device as it moves in very small waves, without these dampers and springs."""
        nothing = np.zeros(len(self.weights))
        return self._replace(device=self.device.linear(), damping=nothing, spring=nothing).fitted()

    def matched(self, omega: float, resonant: bool = False) -> "Pto":
        """The dampers that take the most from a regular wave of frequency `omega` [rad/s], each on its own.

        With `resonant`, springs first bring the links as near to resonance there as they stably can. This does
        not depend on the size of the device's own dampers, which makes it a safe place to start.
        """
        transfer = self.device.hydrodynamics.at(omega)
        impedance = self.bare().impedance(omega, transfer.added_mass, transfer.damping)
        of_links = self._on_links(impedance)
        spring = np.maximum(-of_links.real, self.softest_spring()) if resonant else self.spring
        log_ratio = np.log(np.abs(of_links + spring) / omega / self.damping)
        by_group = np.bincount(self.group, log_ratio) / np.bincount(self.group)
        return self._replace(damping=self.damping * np.exp(by_group[self.group]), spring=spring)

    def softest_spring(self) -> Array:
        """The spring [N/m] that would cancel all of a link's stiffness. Any softer, and the device is unstable."""
        device = self.device
        stiffness = device.hydrostatic_stiffness + device.pto_stiffness + device.mooring_stiffness
        regular = stiffness + _FREE_MOTION * np.trace(device.mass) * np.eye(len(stiffness))
        return -np.maximum(self._on_links(regular), 0)

    def _on_links(self, stiffness: Array) -> Array:
        """The force per displacement that each link feels, while all other motions are free."""
        return 1 / np.einsum("li,ij,lj->l", self.weights, np.linalg.inv(stiffness), self.weights)


class Knobs:
    """The numbers that an optimiser turns, for several PTOs. All are 0 at the start, and of order 1.

    First comes the logarithm of each group's scale. With `stiffness`, each link's change of spring follows, in
    units of its damper times the frequency `omega` [rad/s].

    Attributes
    ----------
    bounds
        The least and the most of each knob.
    """

    _WIDEST = 8.0  # Dampers change by a factor of 3,000 at most.

    def __init__(self, ptos: Sequence[Pto], stiffness: bool, omega: float) -> None:
        self.ptos = ptos
        self._stiffness = stiffness
        first_groups = np.cumsum([0, *(len(set(pto.group)) for pto in ptos)])
        self._groups = first_groups[-1]
        self._group = np.concatenate([first + pto.group for first, pto in zip(first_groups, ptos)])
        self._damping = np.concatenate([pto.damping for pto in ptos])
        self._spring = np.concatenate([pto.spring for pto in ptos])
        self._spring_unit = omega * self._damping

        self.bounds = [(-self._WIDEST, self._WIDEST)] * self._groups
        if stiffness:
            softest = np.concatenate([pto.softest_spring() for pto in ptos])
            self.bounds += [(least, np.inf) for least in (softest - self._spring) / self._spring_unit]

    def start(self) -> Array:
        """The knobs that give the PTOs as they are."""
        return np.zeros(len(self.bounds))

    def of(self, ptos: Sequence[Pto]) -> Array:
        """The knobs that give other settings of the same PTOs."""
        log_scale = np.log(np.concatenate([pto.damping for pto in ptos]) / self._damping)
        by_group = np.bincount(self._group, log_scale) / np.bincount(self._group)
        if not self._stiffness:
            return by_group
        spring = np.concatenate([pto.spring for pto in ptos])
        return np.concatenate([by_group, (spring - self._spring) / self._spring_unit])

    def settings(self, knobs: Array) -> tuple[Array, Array]:
        """The damper [N s/m] and the spring [N/m] of every link."""
        damping = self._damping * np.exp(knobs[self._group])
        if not self._stiffness:
            return damping, self._spring
        return damping, self._spring + self._spring_unit * knobs[self._groups :]

    def chain(self, by_log_damping: Array, by_spring: Array) -> Array:
        """Turn derivatives by each link's settings, on the last axis, into derivatives by the knobs."""
        by_group = by_log_damping @ (self._group[:, None] == np.arange(self._groups))
        if not self._stiffness:
            return by_group
        return np.concatenate([by_group, by_spring * self._spring_unit], axis=-1)

    def turned(self, knobs: Array) -> list[Pto]:
        """The PTOs at these `knobs`."""
        ends = np.cumsum([len(pto.weights) for pto in self.ptos])[:-1]
        dampings, springs = (np.split(values, ends) for values in self.settings(knobs))
        return [
            pto._replace(damping=damping, spring=spring)
            for pto, damping, spring in zip(self.ptos, dampings, springs)
        ]


def peak_frequency(device: Device, climate: WaveClimate) -> float:
    """Of the frequencies [rad/s] that the BEM solved, the one at which the year's spectrum is highest."""
    omega = device.hydrodynamics.omega
    return float(omega[climate.mean_spectrum(omega).argmax()])
