"""From the power of the linear reference arrays to each machine's exposure (L3 of docs/machines.md)."""

from typing import NamedTuple

import numpy as np

from wec_kit.interaction.delivery import TINY
from wec_kit.machines.ladder import ALL_ROUND, Ladder
from wec_kit.machines.references import References
from wec_kit.support.checks import Array
from wec_kit.waves.sea import Sea

_NEGLIGIBLE = 1e-12  # Of the largest power. A sea state that moves a device less leaves its exposure at 1.
_DEEPEST_SHADOW = 1e-9  # The least exposure, since a weighted mean with negative weights could pass zero.
_MOST_SHELTER = 1.0  # In ln r. Beyond this the references' shares are not carried further.
_LEAST_KEPT = 0.5  # Of the first guess. A refinement that took more would no longer be a small one.
_NEIGHBOURS_SHELTER = 0.5  # Those that shade a device are on average half as shaded as it is.


class Exposure(NamedTuple):
    """r as (sea state, device), and the derivative of ln r by each reference's sum: (fleet, state, device)."""

    value: Array
    slope: Array


class Gauge:
    """Measures exposures in a `sea`, with the frequencies weighed as ω to an `exponent` times the power.

    A damper's power weighs them as its velocity does, so 0 gives the exposure of velocity, and -2 that of
    displacement.
    """

    def __init__(self, ladder: Ladder, references: References, sea: Sea, exponent: int) -> None:
        self._sea = sea
        self._weighting = sea.omega[:, None, None] ** exponent
        self._share = references.share[..., None]
        self._share_by_exposure = references.share_by_exposure[..., None]
        yardsticks = []
        for fleet in references.fleets:
            own = fleet.lone_power(sea.omega, sea.directions)
            all_round = fleet.lone_power(sea.omega, ALL_ROUND).mean(axis=1, keepdims=True)
            topping = ladder.top_up * self._sum(np.broadcast_to(all_round, own.shape))
            yardsticks.append(self._sum(own) + topping)
        self._floor = _NEGLIGIBLE * np.max(yardsticks) + TINY
        self._yardsticks = np.array(yardsticks) + self._floor

    def _sum(self, response: Array) -> Array:
        return self._sea.by_state(self._weighting * response)

    def measure(self, responses: list[Array], kind: Array) -> Exposure:
        """The exposures, from each reference array's power in unit waves (frequency, direction, device)."""
        yardsticks = self._yardsticks[..., kind]
        ratios = (np.array([self._sum(response) for response in responses]) + self._floor) / yardsticks
        mixed = (self._share * ratios).sum(axis=0)
        first_guess = np.maximum(mixed, _DEEPEST_SHADOW)
        guess_by_ratio = self._share * (mixed > _DEEPEST_SHADOW)

        # The first guess has every neighbour in the open sea. Sheltered ones have other stand-ins.
        shelter = np.log(first_guess)
        neighbours_shelter = _NEIGHBOURS_SHELTER * shelter.clip(-_MOST_SHELTER, _MOST_SHELTER)
        change_by_shelter = (self._share_by_exposure * ratios).sum(axis=0)
        refined = first_guess + neighbours_shelter * change_by_shelter
        shelter_by_guess = _NEIGHBOURS_SHELTER * (np.abs(shelter) < _MOST_SHELTER) / first_guess
        through_guess = guess_by_ratio * (1 + shelter_by_guess * change_by_shelter)
        refined_by_ratio = through_guess + neighbours_shelter * self._share_by_exposure

        is_modest = refined > _LEAST_KEPT * first_guess
        exposure = np.where(is_modest, refined, _LEAST_KEPT * first_guess)
        by_ratio = np.where(is_modest, refined_by_ratio, _LEAST_KEPT * guess_by_ratio)
        return Exposure(exposure, by_ratio / (yardsticks * exposure))

    def weights(self, by_sum: Array) -> Array:
        """Turn a derivative by one reference's sum (sea state, device) into one by its power in unit waves."""
        return self._weighting * self._sea.weights_by_device(by_sum)
