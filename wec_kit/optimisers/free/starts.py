"""Legal layouts to start from."""

from collections.abc import Iterator
from contextlib import suppress
from functools import cached_property
from itertools import islice

import numpy as np
from numpy.typing import ArrayLike
from scipy.spatial.distance import pdist

from wec_kit.layouts.area import BOUNDARY_TOLERANCE
from wec_kit.layouts.clearance import farthest_fill, scatter
from wec_kit.layouts.rows import plain_rows, tight_grids
from wec_kit.optimisers.free import settings
from wec_kit.optimisers.lattices import LatticeFamily
from wec_kit.optimisers.search import Search
from wec_kit.optimisers.trial import Layout, margin
from wec_kit.support.checks import Array, InputError, frozen, points


class Starts:
    """Random layouts for one search.

    Attributes
    ----------
    sites
        Points [m] in the area and on its boundary.
    """

    def __init__(self, search: Search) -> None:
        self._search = search
        self._area = search.problem.area
        self._spacing = search.problem.min_spacing + settings.CLEARANCE
        sites = scatter(self._area, settings.SITES, search.rng)
        self.sites = sites[self._area.distance(sites) == 0]

    def positions(self, count: int) -> Array | None:
        """`count` devices, each as far as can be from those before it; None if they do not fit."""
        first = self._search.rng.choice(self.sites, 1)
        xy = farthest_fill(first, count, self.sites, self._spacing)
        return self._from_lattice(count) if xy is None else xy

    def _from_lattice(self, count: int) -> Array | None:
        """Only a lattice packs a crowded area. One with a few nodes too many has some left out."""
        rng = self._search.rng
        self._search.spend(settings.CROWDED_WORK)
        lattices = []
        for family in self._families:
            enough = family.counts[family.counts >= count]
            if len(enough):
                lattices += family.roomiest(enough[0], settings.CROWDED_LATTICES)
        if not lattices:
            return None
        nodes = lattices[rng.integers(len(lattices))].fill(self._area)
        return rng.permutation(nodes)[:count]

    def rows(self, count: int) -> Array | None:
        """`plain_rows` of `count` devices; None if they do not fit."""
        with suppress(InputError):
            xy = plain_rows(self._area, count, self._search.problem.min_spacing)
            return xy if len(xy) == count else None
        return None

    def blocks(self, count: int) -> Iterator[Array]:
        """`count` devices packed tightly at each side of the area, and round some random places.

        Such blocks fit where nothing else does, and can meet constraints that a scattered layout is far from.
        """
        for grid in self.grids:
            if len(grid) < count:
                continue
            centres = [grid.min(axis=0), *self._search.rng.choice(self.sites, settings.BLOCKS)]
            distances = [*grid.T, *-grid.T, *(np.abs(grid - centre).max(axis=1) for centre in centres)]
            for distance in distances:
                nearest = grid[np.argsort(distance, kind="stable")[: settings.SPARE_NODES * count]]
                allowed = list(islice((xy for xy in nearest if self._is_allowed(xy, count)), count))
                yield np.array(allowed) if len(allowed) == count else nearest[:count]

    def _is_allowed(self, place: Array, count: int) -> bool:
        """Whether the constraints let a device stand at a `place` [m], as far as a farm that is all there tells."""
        power = np.full(count, self._search.problem.farm.isolated_power)
        stacked = Layout(frozen(np.tile(place, (count, 1))), frozen(power), power.sum())
        # The functions need have no value for such a farm.
        with suppress(Exception), np.errstate(all="ignore"):
            return all(margin(each, stacked) >= 0 for each in self._search.problem.constraints)
        return False

    @cached_property
    def grids(self) -> list[Array]:
        """The area's `tight_grids`. Random lattices seldom line up with its sides, as these do."""
        return tight_grids(self._area, self._search.problem.min_spacing)

    @cached_property
    def _families(self) -> list[LatticeFamily]:
        rng = self._search.rng
        return [LatticeFamily(self._area, self._spacing, free_origin, rng) for free_origin in (False, True)]


def checked_start(start: ArrayLike, search: Search) -> Array:
    """A user's first layout [m], which must be legal but for rounding."""
    problem = search.problem
    xy = points(start, "start")
    problem.farm.fleet.place(xy)
    outside = np.flatnonzero(~problem.area.contains(xy))
    if outside.size:
        raise InputError(f"Devices {outside.tolist()} of `start` are outside the area. Move them inside.")
    closest = pdist(xy).min(initial=np.inf)
    if closest < problem.min_spacing - 10 * BOUNDARY_TOLERANCE:  # A lattice's rounding.
        raise InputError(f"Two devices of `start` are {closest:.6g} m apart. Move them min_spacing apart.")
    if not search.allows(len(xy)):
        raise InputError(f"`start` has {len(xy)} devices, against n_devices or max_devices. Match them.")
    return xy
