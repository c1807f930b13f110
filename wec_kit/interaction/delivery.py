"""The books of a sea state: absorbed power, times efficiency, capped at the rated power."""

from collections.abc import Sequence

import numpy as np

from wec_kit.device.device import Device
from wec_kit.support.checks import Array
from wec_kit.waves.climate import WaveClimate


class Delivery:
    """What each of `devices` delivers of what it absorbs. Arrays are (sea state, device), in W."""

    def __init__(self, devices: Sequence[Device], climate: WaveClimate) -> None:
        self.efficiency = np.array([each.efficiency for each in devices])
        self.rated = np.array([each.rated_power or np.inf for each in devices])
        survival_hs = np.array([each.survival_hs or np.inf for each in devices])
        self.sheltering = climate.hs[:, None] > survival_hs

    def delivered(self, absorbed: Array, parked: Array | bool = False) -> Array:
        """The power that leaves each device. It is nothing in a survival sea, or where it is `parked`."""
        capped = np.minimum(self.efficiency * absorbed, self.rated)
        return np.where(self.sheltering | parked, 0.0, capped)

    def slope(self, absorbed: Array, parked: Array | bool = False) -> Array:
        """The derivative of `delivered` by `absorbed`."""
        is_running = ~(self.sheltering | parked)
        is_under_rating = self.efficiency * absorbed < self.rated
        return self.efficiency * is_running * is_under_rating

    def books(
        self, absorbed: Array, drag: Array | float = 0.0, parked: Array | bool = False
    ) -> dict[str, Array]:
        """Where the power goes. `absorbed` is what the damper would take, and `drag` what that dissipates."""
        stopped = np.broadcast_to(self.sheltering | parked, absorbed.shape)
        taken = absorbed * ~stopped
        delivered = self.delivered(absorbed, parked)
        return {
            "power": delivered,
            "absorbed_power": taken,
            "conversion_loss": (1 - self.efficiency) * taken,
            "rating_loss": self.efficiency * taken - delivered,
            "parking_loss": absorbed * stopped,
            "drag_loss": drag * ~stopped * np.ones_like(absorbed),
            "parked_share": stopped.astype(float),
        }
