"""Legal layouts to start from."""

from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike
from scipy.spatial.distance import pdist

from wec_kit.layouts.area import BOUNDARY_TOLERANCE
from wec_kit.layouts.clearance import farthest_fill, scatter
from wec_kit.layouts.lattice import Lattice
from wec_kit.optimisers.free import settings
from wec_kit.optimisers.search import Search
from wec_kit.optimisers.shared.roomy import LatticeFamily
from wec_kit.support.checks import Array, InputError, points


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
        # Random lattices seldom line up with a rectangle's sides, as its tightest grid does.
        if not lattices:
            lattices = [Lattice(self._spacing, self._spacing, 0.0, np.pi / 2)]
        nodes = lattices[rng.integers(len(lattices))].fill(self._area)
        if len(nodes) < count:
            return None
        return rng.permutation(nodes)[:count]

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
