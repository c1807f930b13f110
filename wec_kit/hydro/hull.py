"""A wetted surface as flat panels."""

from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from wec_kit.hydro.panels import enclosed_volume, panel_geometry, vector_areas
from wec_kit.support.calls import checked
from wec_kit.support.checks import Array, InputError, assign, finite
from wec_kit.waves.dispersion import GRAVITY

if TYPE_CHECKING:
    from wec_kit.hydro.symmetry import Symmetry

MAX_PANELS = 12_000  # The BEM's matrices then take most of the memory guard's limit.
_LEAST_FULL_SIZE = 125.0  # [m³]. Machines of this size or more earn next to nothing above 3 rad/s.
NO_LID = np.empty((0, 4, 3))
# The lid is phased in between 0.7 and 0.9 of the first irregular frequency.
_LID_STARTS = 0.7
_LID_RAMP = 0.2


@checked
@dataclass(frozen=True, eq=False, repr=False)
class Hull:
    """The wetted surface of a device at rest. `read_hull` makes one from a file.

    Parameters
    ----------
    panels
        Corners [m], shape (panel, 4, 3), anticlockwise seen from the water, with the waterline at z = 0.
        A triangle repeats its last corner.
    description
        Where the hull came from, and what was mended.
    """

    panels: Array
    description: str = ""

    def __post_init__(self) -> None:
        assign(self, panels=finite(self.panels, "panels"))
        if self.panels.shape[1:] != (4, 3) or not len(self.panels):
            raise InputError(f"panels must have shape (panel, 4, 3); got {self.panels.shape}.")
        if len(self.panels) > MAX_PANELS:
            raise InputError(
                f"The hull has {len(self.panels):,} wetted panels, and the limit is {MAX_PANELS:,}. "
                "Mesh it more coarsely: a few thousand are usually enough."
            )
        if self.panels[..., 2].max() > 1e-9 or self.volume <= 0:
            raise InputError("The hull rises above z = 0 or is inside out. read_hull mends both.")

    @cached_property
    def volume(self) -> float:
        """Displaced volume [m³]."""
        return enclosed_volume(self.panels)

    @property
    def scale(self) -> float:
        """Its length over that of the smallest full-size hull, and at most 1.

        The kit's default frequencies and distances suit full-size hulls. For a smaller one they follow Froude's law.
        """
        return min(self.volume / _LEAST_FULL_SIZE, 1.0) ** (1 / 3)

    @property
    def wetted_area(self) -> float:
        """Wetted area [m²]."""
        return float(np.linalg.norm(vector_areas(self.panels), axis=1).sum())

    @cached_property
    def radius(self) -> float:
        """Radius [m] of the smallest upright cylinder about the z axis that holds the hull."""
        return float(np.hypot(self.panels[..., 0], self.panels[..., 1]).max())

    @property
    def draft(self) -> float:
        """Depth [m] of the lowest point."""
        return float(-self.panels[..., 2].min())

    @property
    def panel_size(self) -> float:
        """The side [m] of a square as large as the panel that holds the median of the area."""
        areas = np.sort(np.linalg.norm(vector_areas(self.panels), axis=1))
        median = np.searchsorted(areas.cumsum(), areas.sum() / 2)
        return float(np.sqrt(areas[median]))

    @cached_property
    def symmetry(self) -> "Symmetry":
        """The turns and mirrors about the z axis that leave the panels as they are."""
        from wec_kit.hydro.symmetry import Symmetry

        centres, _, _ = panel_geometry(self.panels)
        return Symmetry.of(centres, vector_areas(self.panels))

    def lid(self) -> Array:
        """Panels over the waterplane, facing down. A moonpool stays open."""
        from wec_kit.hydro.lid import lid_panels

        return lid_panels(self.panels, self.panel_size, self.symmetry)

    def lid_share(self, omega: float) -> float:
        """How far to trust a solve with the lid over one without, from 0 to 1, at `omega` [rad/s].

        A lid costs accuracy, so it is phased in only as the first irregular frequency nears. That of the
        hull's bounding box is a lower bound on it.
        """
        length, width = np.ptp(self.panels.reshape(-1, 3)[:, :2], axis=0)
        k = np.pi * np.hypot(1 / length, 1 / width)  # The box's first sloshing mode.
        irregular = np.sqrt(GRAVITY * k / np.tanh(k * self.draft))
        ramp = np.clip((omega / irregular - _LID_STARTS) / _LID_RAMP, 0, 1)
        return float(ramp**2 * (3 - 2 * ramp))  # A smooth step, so that the splines stay smooth.

    def __repr__(self) -> str:
        return (
            f"Hull: {len(self.panels)} panels, radius {self.radius:.4g} m, draft {self.draft:.4g} m, "
            f"volume {self.volume:.6g} m³. {self.description}"
        ).strip()
