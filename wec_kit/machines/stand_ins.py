"""The linear devices and models that stand for a farm's machines."""

from functools import cached_property

from wec_kit.device.device import Device
from wec_kit.interaction.fast import Model
from wec_kit.interaction.fleet import Placement
from wec_kit.interaction.sampling import Sampling
from wec_kit.machines.ladder import Ladder
from wec_kit.machines.limited import LimitedModel
from wec_kit.waves.grids import Grid
from wec_kit.waves.sea import LONE_HARMONICS, Sea

# Finer than a lone linear device needs, since a saturated damper leaves a sharper resonance.
_REFINEMENT = 2.0
# [m] at full size. The plain method checks a wider farm on the grids of this one. Both then miss the same far echoes.
_WIDEST_CHECKED = 500.0


class StandIns:
    """The stand-ins for the fleet of one `sampling`, in its climate."""

    def __init__(self, sampling: Sampling) -> None:
        self._sampling = sampling

    def _ladder_on(self, grid: Grid) -> Ladder:
        return Ladder(self._sampling.fleet, Sea(self._sampling.climate, grid, LONE_HARMONICS))

    @cached_property
    def _converged_ladder(self) -> Ladder:
        return self._ladder_on(self._sampling.spectrum.grid(0.0, _REFINEMENT))

    @cached_property
    def ladder(self) -> Ladder:
        """The machines alone in every sea state, linearised at the farm's own frequencies."""
        if self._sampling.fixed:
            return self._ladder_on(self._sampling.fixed)
        return self._converged_ladder

    def model(
        self, extent: float, spacing: float, tolerance: float, refinement: float | None, evanescent: bool
    ) -> Model:
        """The fast path for these machines. A check uses converged frequencies, whatever the farm's are."""
        ladder = self._converged_ladder if refinement else self.ladder
        sea = self._sampling.sea(extent, refinement)
        small_sea = self._sampling.sea(
            min(extent, _WIDEST_CHECKED * ladder.fleet.scale), 1.0 if refinement else None
        )
        return LimitedModel(ladder, sea, small_sea, spacing, tolerance, evanescent)

    def alone(self) -> Device | list[Device]:
        """The one linear device that best stands for each machine alone, in the form that `Farm` takes."""
        fleet = self._sampling.fleet
        by_kind = [self.ladder.typical(kind) for kind in range(len(fleet.kinds))]
        if not fleet.size:
            return by_kind[0]
        return [by_kind[kind] for kind in fleet.kind]

    def in_array(self, model: Model, placement: Placement) -> list[Device]:
        """The one linear device that best stands for each machine in its own local waves."""
        assert isinstance(model, LimitedModel)
        exposures = model.exposure(placement).T
        return [self.ladder.typical(kind, exposure) for kind, exposure in zip(placement.kind, exposures)]
