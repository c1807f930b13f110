"""From the power of a few linear arrays to how each machine runs, without linearising any of them again.

Two refinements each cut the error by half or more. The `tilt` allows for shadows taking less of the stroke than of
the velocity, and `Gauge.measure` allows for the neighbours being sheltered too.
"""

from typing import NamedTuple

import numpy as np

from wec_kit.machines.exposure import Exposure, Gauge
from wec_kit.machines.ladder import Ladder, Reading
from wec_kit.machines.references import pick_references
from wec_kit.support.checks import Array
from wec_kit.waves.sea import Sea


class LocalSeas(NamedTuple):
    """The exposure of each device's velocity, and of its displacement."""

    velocity: Exposure
    displacement: Exposure

    @property
    def tilt(self) -> Array:
        """See `ladder`."""
        return np.log(self.displacement.value / self.velocity.value)


class Shortcut:
    """The shortcut in one `sea`. Whoever uses it solves the arrays of its `fleets`, and passes their `responses`.

    A response is the power in unit waves: (frequency, direction, device).
    """

    def __init__(self, ladder: Ladder, sea: Sea, tolerance: float) -> None:
        references = pick_references(ladder, tolerance)
        self.ladder = ladder
        self.fleets = references.fleets
        self.velocity = Gauge(ladder, references, sea, exponent=0)
        self.displacement = Gauge(ladder, references, sea, exponent=-2)

    def local_seas(self, responses: list[Array], kind: Array) -> LocalSeas:
        """What the array does to the sea of each device."""
        return LocalSeas(self.velocity.measure(responses, kind), self.displacement.measure(responses, kind))

    def read(self, seas: LocalSeas, kind: Array, factor: Array | float = 1.0) -> Reading:
        """How the machines run in those `seas`, with their variance multiplied by a `factor`."""
        return self.ladder.at(factor * seas.velocity.value, seas.tilt, kind)
