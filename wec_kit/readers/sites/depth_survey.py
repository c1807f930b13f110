"""What every format of bathymetry is asked for, and what it answers."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from wec_kit.layouts.area import Area
from wec_kit.layouts.coordinates import WGS84, system, transformer
from wec_kit.readers.sites.columns import Choice
from wec_kit.readers.sites.depth_sign import Claim
from wec_kit.readers.sites.systems import degrees_or_metres, scale_to_system
from wec_kit.support.checks import Array, InputError


class Nodes(NamedTuple):
    """The points (row, column, xy) at which depths are wanted, in a file's own coordinates; `step` [m] apart."""

    xy: Array
    step: float
    is_lonlat: bool

    def near(self, x: Array) -> Array:
        """A file's x. Longitudes are moved by whole turns to lie nearest the nodes, wherever its seam is."""
        if not self.is_lonlat:
            return x
        return x + 360 * np.round((self.xy[0, 0, 0] - x) / 360)


class Samples(NamedTuple):
    """A file's numbers about the area.

    Attributes
    ----------
    xy
        Where they are, shape (n, 2), in any coordinates that keep neighbours together.
    values
        As the file has them. NaN is no data.
    interpolate
        From such values to those at the nodes, and a sentence on any gaps that it inferred.
    """

    xy: Array
    values: Array
    interpolate: Callable[[Array], tuple[Array, str]]


class Survey(NamedTuple):
    """`Samples`, the metres in their `unit`, the file's `claim` about their sign, and `notes` on what was done."""

    samples: Samples
    unit: float
    claim: Claim
    notes: tuple[str, ...] = ()


@dataclass(frozen=True)
class DepthRequest:
    """The arguments of `read_depths`, and the `grid` (row, column, xy) [m] on which it wants depths."""

    area: Area
    grid: Array
    coordinates: str | None
    choice: Choice
    max_distance: float | None

    def nodes(self, name: str, stated: str | None, x: Array, unit: Array | None = None) -> Nodes:
        """The grid in the coordinates of a file.

        Parameters
        ----------
        name
            The file's, for messages.
        stated
            What it says that they are: "lonlat", "metres", a coordinate system or None.
        x
            Its eastward coordinates, or their extremes.
        unit
            The metres in a unit of its x and of its y, if it says.
        """
        stated = self.coordinates or stated
        if stated is None and np.abs(x[np.isfinite(x)]).max(initial=0) <= 360:
            raise degrees_or_metres(name)
        crs = self._system_to_convert_to(name, stated)
        step = float(self.grid[0, 1, 0] - self.grid[0, 0, 0])
        if crs is None:
            return Nodes(self.grid / scale_to_system(unit, None), step, False)

        xy = transformer(str(self.area.system), crs)(self.grid.reshape(-1, 2)) / scale_to_system(unit, crs)
        nodes = Nodes(xy.reshape(self.grid.shape), step, system(crs).is_geographic)
        nodes.xy[..., 0] = nodes.near(nodes.xy[..., 0])  # The area may straddle the date line.
        return nodes

    def refuse_max_distance(self, name: str) -> None:
        """For a file that is a grid, to which that argument cannot apply."""
        if self.max_distance is not None:
            raise InputError(f"{name} is a grid, and `max_distance` is for separate soundings. Leave it out.")

    def _system_to_convert_to(self, name: str, stated: str | None) -> str | None:
        """The file's coordinate system, or None if it is in the area's own metres."""
        area = self.area
        if stated in (None, "metres"):
            return area.crs if area.projection else None
        crs = WGS84 if stated == "lonlat" else str(stated)
        if system(crs).is_engineering:
            return None
        if area.system:
            return crs
        if system(crs).is_projected and not self.coordinates:  # Plain metres are then taken to be the file's.
            return None
        raise InputError(f"The area has no place on the Earth to match {name}. Give read_area `coordinates`.")
