"""Which device stands at each position, which way it faces, and whether a layout is valid."""

from collections.abc import Sequence
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy.spatial.distance import pdist

from wec_kit.device.device import Device
from wec_kit.hydro.partial_waves import Modes
from wec_kit.hydro.transfer import Transfer
from wec_kit.support.checks import Array, InputError, finite, frozen, points

MAX_DEVICES = 3000


class Placement(NamedTuple):
    """A checked layout.

    Attributes
    ----------
    xy
        Positions [m].
    kind
        Each position's index into `Fleet.kinds`.
    spacing, extent
        The least and the greatest distance between devices [m]; a lone device has a huge spacing.
    """

    xy: Array
    kind: Array
    spacing: float
    extent: float


class Fleet:
    """One device and heading for any number of positions, or one for each position.

    Attributes
    ----------
    kinds
        The distinct pairs of (device, heading [rad]).
    kind
        Each position's index into `kinds`; one entry if any number of positions will do.
    size
        The number of positions, or None if any number will do.
    """

    def __init__(self, device: Device | Sequence[Device], headings: ArrayLike = 0.0) -> None:
        listed = isinstance(device, Sequence)
        devices = list(device) if isinstance(device, Sequence) else [device]
        if not devices or not all(isinstance(each, Device) for each in devices):
            raise InputError(f"Expected a Device, or a list with one for each position; got {device!r:.80}.")
        angles = finite(headings, "headings")
        if angles.ndim > 1 or not angles.size or (listed and angles.ndim and len(angles) != len(devices)):
            raise InputError(f"headings has shape {angles.shape}. Give one angle, or one for each position.")
        self.size = len(devices) if listed else len(angles) if angles.ndim else None
        count = self.size or 1
        pairs = list(zip(devices if listed else devices * count, np.broadcast_to(angles, count).tolist()))
        self.kinds = list(dict.fromkeys(pairs))
        self.devices = list(dict.fromkeys(devices))
        self.kind = frozen([self.kinds.index(pair) for pair in pairs])

        waters = {(each.depth, each.hydrodynamics.density) for each in self.devices}
        if len(waters) > 1:
            raise InputError(
                f"The devices were solved in different water (depth, density): {sorted(waters)}. "
                "Build them all for the same site."
            )
        self.depth, self.density = waters.pop()
        self.radii = frozen([each.radius for each, _ in self.kinds])
        self.is_nonlinear = any(each.is_nonlinear for each in self.devices)
        # Whether the year's power is a plain weighted sum of that in unit waves.
        self.is_ideal = not any(
            each.rated_power or each.survival_hs or each.efficiency < 1 for each in self.devices
        )

    def with_kinds(self, devices: Sequence[Device]) -> "Fleet":
        """The same positions and headings, with another device for each kind."""
        if not self.size:
            return Fleet(devices[0], self.kinds[0][1])
        return Fleet([devices[kind] for kind in self.kind], [self.kinds[kind][1] for kind in self.kind])

    @cached_property
    def linear(self) -> "Fleet":
        """The fleet as it moves in very small waves."""
        small = {each: each.linear() if each.is_nonlinear else each for each in self.devices}
        return self.with_kinds([small[each] for each, _ in self.kinds]) if self.is_nonlinear else self

    @cached_property
    def omega_range(self) -> tuple[float, float]:
        """The frequencies [rad/s] that every device covers."""
        ranges = np.array([device.hydrodynamics.omega[[0, -1]] for device in self.devices])
        return float(ranges[:, 0].max()), float(ranges[:, 1].min())

    def transfers(self, omega: float, evanescent: bool = True) -> dict[Device, Transfer]:
        """Each device's matrices at `omega` [rad/s], all on the same partial waves."""
        own = {device: device.hydrodynamics.at(omega) for device in self.devices}
        orders = [transfer.modes.orders for transfer in own.values()]
        if evanescent and len(set(orders)) == 1:
            return own
        modes = Modes.at(omega, self.depth, max(orders)[0], max(map(len, orders)) - 1 if evanescent else 0)
        return {device: transfer.on(modes) for device, transfer in own.items()}

    def place(self, positions: Any) -> Placement:
        """Check `positions` [m], shape (N, 2), against the fleet."""
        xy = points(positions)
        count = len(xy)
        if count > MAX_DEVICES:
            raise InputError(
                f"The layout has {count:,} devices, and the limit is {MAX_DEVICES:,}: it would need about "
                f"{32 * (4 * count) ** 2 / 2**30:.0f} GiB. Solve parts of the farm separately."
            )
        if self.size not in (None, count):
            raise InputError(f"There are {count} positions for {self.size} devices or headings. Match them.")
        kind = self.kind if self.size else np.zeros(count, dtype=int)
        if count == 1:
            return Placement(xy, kind, 1e4 * self.radii.max(), 0.0)
        distance = pdist(xy)
        spacing = float(distance.min())
        if spacing <= 2 * self.radii.max():
            first, second = np.triu_indices(count, 1)
            needed = self.radii[kind[first]] + self.radii[kind[second]]
            worst = np.argmin(distance - needed)
            if distance[worst] <= needed[worst]:
                raise InputError(
                    f"Devices {first[worst]} and {second[worst]} (counted from 0) overlap: their centres are "
                    f"{distance[worst]:.4g} m apart. Move them more than {needed[worst]:.4g} m apart."
                )
        return Placement(xy, kind, spacing, float(distance.max()))

    def lone_power(self, omega: Array, directions: Array) -> Array:
        """Power [W] of each kind alone in unit waves: (frequency, direction, kind)."""
        motions = {device: device.plane_wave_motion(omega) for device in self.devices}
        power = np.empty((len(omega), len(directions), len(self.kinds)))
        for index, (device, heading) in enumerate(self.kinds):
            m = np.arange(-device.hydrodynamics.order, device.hydrodynamics.order + 1)[:, None]
            motion = motions[device] @ np.exp(1j * m * (np.pi / 2 - directions + heading))
            power[..., index] = device.power(omega[:, None], motion)
        return power
