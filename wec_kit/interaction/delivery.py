"""The books of a sea state: absorbed power, times efficiency, capped at the rated power, unless parked.

A sea state stands for a class of heights, spread evenly about its centre. Counting a share x of the way up the
class, from 0 to 1, the absorbed power is taken as the straight line::

    absorbed · (1 + rise · (x - 1/2)),    where rise = growth · width / Hs

The device runs up to some x, and reaches its rating at another. The class's mean is then a trapezium and a
rectangle. So no result jumps when a limit passes a class's centre, and a limit that is not reached changes nothing.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from wec_kit.device.device import Device
from wec_kit.support.checks import Array

TINY = 1e-30  # Keeps a sea state with no power, or a class with no width, from dividing by zero.
NO_POWER = 1e-9  # [W]: only rounding.
_STEEPEST_RISE = 2.0  # Any steeper, and the power would be negative at the foot of the class.


class Intake(NamedTuple):
    """What devices would take from the sea at the centre of each class, as (sea state, device).

    Attributes
    ----------
    absorbed
        The power [W] that the dampers take.
    drag
        The power [W] that drag takes.
    headroom
        The logarithm of the factor by which the sea's variance may grow before the stroke parks the device.
    growth
        The exponent with which `absorbed` grows with Hs. It is 2 for a linear device.
    """

    absorbed: Array
    drag: Array | float = 0.0
    headroom: Array | float = np.inf
    growth: Array | float = 2.0


class Delivery:
    """What `devices` deliver of an `intake`, in sea states of heights `hs` [m] and class `widths` [m].

    Arrays are (sea state, device), and powers are in W.

    Attributes
    ----------
    running
        The share of each class in which the device is not parked.
    delivered
        The power that leaves the device.
    """

    def __init__(self, devices: Sequence[Device], hs: Array, widths: Array, intake: Intake) -> None:
        self._intake = intake
        self._efficiency = np.array([each.efficiency for each in devices])
        self._rated = np.array([each.rated_power or np.inf for each in devices])
        self._survival_hs = np.array([each.survival_hs or np.inf for each in devices])
        centre = np.maximum(hs, TINY)[:, None]
        self._width = np.minimum(widths[:, None], 2 * centre)  # No class reaches below zero.
        self._rise = np.clip(intake.growth * self._width / centre, 0, _STEEPEST_RISE)

        self._parking_hs = centre * np.exp(intake.headroom / 2)
        highest_hs = np.minimum(self._parking_hs, self._survival_hs)
        self.running = _share_below(highest_hs - centre, self._width)

        self._converted = self._efficiency * intake.absorbed
        under_rating = _share_below(self._rated - self._converted, self._rise * self._converted)
        self._uncapped = np.minimum(under_rating, self.running)
        capped = self.running - self._uncapped
        at_rating = np.where(capped > 0, self._rated, 0.0) * capped
        self.delivered = self._converted * self._power_share(self._uncapped) + at_rating

    def _power_share(self, share: Array) -> Array:
        """How much of a class's absorbed power is in its lowest `share`."""
        return share * (1 + self._rise * (share - 1) / 2)

    def by_absorbed(self) -> Array:
        """The derivative of `delivered` by the intake's `absorbed`: efficiency · ∫ (1 + rise · (x - 1/2)) dx.

        The integral is over the uncapped share. Moving its end changes nothing, since the power there is the rating.
        """
        return self._efficiency * self._power_share(self._uncapped)

    def by_headroom(self) -> Array:
        """The derivative of `delivered` by the intake's `headroom`: the power gained by parking later.

        A device parks at Hp = Hs exp(h / 2), so ∂running/∂h = Hp / (2 width). That multiplies the power at Hp.
        """
        parks_within = (self.running > 0) & (self.running < 1) & (self._parking_hs < self._survival_hs)
        running_by_headroom = np.where(parks_within, self._parking_hs, 0.0) / (2 * self._width + TINY)
        converted_at_parking = self._converted * (1 + self._rise * (self.running - 0.5))
        return running_by_headroom * np.minimum(converted_at_parking, self._rated)

    def books(self) -> dict[str, Array]:
        """Where the power goes."""
        while_running = self._power_share(self.running)
        taken = self._intake.absorbed * while_running
        return {
            "power": self.delivered,
            "absorbed_power": taken,
            "conversion_loss": (1 - self._efficiency) * taken,
            "rating_loss": self._converted * while_running - self.delivered,
            "parking_loss": self._intake.absorbed - taken,
            "drag_loss": self._intake.drag * while_running,
            "parked_share": (1 - self.running) * np.ones_like(taken),
        }


def _share_below(margin: Array, spread: Array) -> Array:
    """The share of values, `spread` evenly about a centre, that do not pass a limit `margin` above it."""
    share = np.clip(0.5 + margin / (spread + TINY), 0, 1)
    return np.where(spread > 0, share, margin >= 0)
