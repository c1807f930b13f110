"""Strings against the exact optimum and against plain rows."""

from itertools import combinations, product

import numpy as np
import pytest
import shapely
from conftest import scattered
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.sparse.csgraph import connected_components
from scipy.spatial.distance import cdist

from wec_kit.costs.cables import route
from wec_kit.layouts.area import rotation

SEEDS = st.integers(0, 10**6)
GRID = 100.0 * np.array(list(product(range(10), repeat=2)))
HAIR = 1e-5  # [m]


def exact_length(xy, hub, size):
    """The least over every way to group the devices. Cables may cross here, so no router can do better."""
    nodes = np.vstack([xy, hub])
    distance = cdist(nodes, nodes)
    # Some device of a tree is a leaf, so each tree is a smaller one and a cable.
    tree = {(): 0.0}
    for members in range(1, size + 1):
        for group in combinations(range(len(xy)), members):
            rests = {leaf: tuple(each for each in group if each != leaf) for leaf in group}
            tree[group] = min(tree[rest] + distance[leaf, [*rest, -1]].min() for leaf, rest in rests.items())
    by_mask = {sum(1 << each for each in group): length for group, length in tree.items() if group}
    best = [0.0]
    for mask in range(1, 1 << len(xy)):
        lowest = mask & -mask
        parts = [part for part in by_mask if part & lowest and part & mask == part]
        best.append(min(by_mask[part] + best[mask - part] for part in parts))
    return best[-1]


def any_cross(routes, hub):
    """Whether two cables cross, or one passes between the cables of a device."""
    pieces = np.array([ends for way in routes for ends in zip(way, way[1:])])
    pieces = pieces[np.hypot(*(pieces[:, 1] - pieces[:, 0]).T) > HAIR]
    span = (pieces[:, 1] - pieces[:, 0]) @ [1, 1j]
    # In each piece's own frame: (piece, other piece, its end).
    seen = (pieces @ [1, 1j] - (pieces[:, 0] @ [1, 1j])[:, None, None]) * (abs(span) / span)[:, None, None]
    side = np.sign(seen.imag) * (abs(seen.imag) > HAIR)
    straddles = side.prod(axis=2) < 0
    if (straddles & straddles.T).any():
        return True
    is_on = (side == 0) & (seen.real > HAIR) & (seen.real < abs(span)[:, None, None] - HAIR)
    touches = {
        (piece, *pieces[other, end], side[piece, other, 1 - end])
        for piece, other, end in np.argwhere(is_on & (pieces != hub).any(axis=2))
    }
    return any((*touch, -way) in touches for *touch, way in touches if way)


def assert_sound(cables, xy, hub, size):
    nodes = np.vstack([xy, hub])
    joined = np.zeros((len(nodes), len(nodes)))
    joined[tuple(cables.ends.T)] = 1
    assert cables.ends[:, 0].tolist() == list(range(len(xy))) and connected_components(joined)[0] == 1
    assert np.bincount(connected_components(joined[:-1, :-1])[1]).max() <= size
    np.testing.assert_array_equal([way[[0, -1]] for way in cables.routes], nodes[cables.ends])
    assert not any_cross(cables.routes, hub)


def plain_lengths(grid, hub, size):
    """Of a lattice (row, column, xy) cabled by rows or by columns, wherever nothing then crosses."""
    for rows, step, is_even in product([grid, grid.swapaxes(0, 1)], [1, -1], [False, True]):
        cuts = -(-rows.shape[1] // size) if is_even else range(size, rows.shape[1], size)
        chains = [chain for row in rows for chain in np.array_split(row[::step], cuts)]
        nearest = [chain[np.hypot(*(chain - hub).T).argmin()] for chain in chains]
        for gates in (nearest, [chain[0] for chain in chains]):
            routes = [*chains, *(np.array([gate, hub]) for gate in gates)]
            if not any_cross(routes, hub):
                yield sum(np.hypot(*np.diff(way, axis=0).T).sum() for way in routes)


def random_lattice(seed):
    """A lattice, square, sheared or staggered; a hub near or far, often in line with devices; a string's size."""
    rng = np.random.default_rng(seed)
    shape = rng.integers(2, 10, 2)
    column, row = np.indices(shape)
    shift = [0, row % 2 / 2, rng.random() * (row % 2), rng.uniform(-0.5, 0.5) * row][rng.integers(4)]
    grid = np.stack([column + shift, row], axis=-1) * rng.choice([80.0, 100, 150, 400], 2)
    hub = grid.mean(axis=(0, 1)) + np.ptp(grid) * rng.choice([0.2, 0.6, 2, 8]) * rng.normal(size=2)
    hub = hub.round(-2) if rng.random() < 0.4 else hub
    turn = rotation(rng.choice([0, rng.uniform(0, 7)]))
    origin = rng.choice([0, 5e6])
    return grid @ turn + origin, hub @ turn + origin, int(rng.choice([*shape, rng.integers(1, 14)]))


@pytest.mark.parametrize(("hub", "kilometres"), [((450, -3000), 39.1), ((450, -200), 12.3)])
def test_a_grid_takes_one_string_to_a_column(hub, kilometres):
    by_columns = 10 * 900 + np.hypot(100 * np.arange(10) - hub[0], hub[1]).sum()
    cables = route(GRID, hub, 10)
    assert cables.length <= by_columns + HAIR and round(cables.length / 1e3, 1) <= kilometres
    assert_sound(cables, GRID, hub, 10)


def test_strings_are_within_a_hundredth_of_the_optimum():
    rng = np.random.default_rng(0)
    ratios = []
    for seed in range(45):
        xy = scattered(rng.integers(6, 11), 450, seed=seed)
        hub = 225 + [100, 400, 2000][seed % 3] * rng.normal(size=2)
        size = int(rng.integers(2, 6))
        ratios.append(route(xy, hub, size).length / exact_length(xy, hub, size))
    assert min(ratios) > 1 - 1e-9 and np.mean(ratios) < 1.01


@given(SEEDS)
@settings(max_examples=80)
def test_strings_never_lose_to_rows_or_columns(seed):
    grid, hub, size = random_lattice(seed)
    xy = np.random.default_rng(seed).permutation(grid.reshape(-1, 2))
    cables = route(xy, hub, size)
    assert_sound(cables, xy, hub, size)
    assert cables.length <= min(plain_lengths(grid, hub, size), default=np.inf) + HAIR


@given(SEEDS)
def test_strings_find_the_rows_of_a_lattice_whose_devices_have_moved(seed):
    rng = np.random.default_rng(seed)
    xy = GRID + rng.uniform(-12, 12, GRID.shape)
    hub = rng.normal(450, 2000, 2)
    by_rows = min(plain_lengths(xy.reshape(10, 10, 2), hub, 10), default=np.inf)
    assert route(xy, hub, 10).length <= by_rows + HAIR


@given(SEEDS, st.booleans())
def test_strings_do_not_depend_on_the_order_of_devices(seed, is_lattice):
    grid, hub, size = random_lattice(seed)
    xy = grid.reshape(-1, 2) if is_lattice else grid[0, 0] + scattered(30, 800, seed=seed)
    size = min(size, len(xy) - 1)
    order = np.random.default_rng(seed).permutation(len(xy))
    shuffled = route(xy[order], hub, size)
    assert_sound(shuffled, xy[order], hub, size)
    routes = route(xy, hub, size).routes
    assert all(np.array_equal(routes[device], way) for device, way in zip(order, shuffled.routes))


def test_a_line_of_devices_shares_one_trench():
    line = np.column_stack([100.0 * np.arange(1, 8), np.zeros(7)]) @ rotation(0.3)
    # The strings start at the fifth, the second and the first device, and have four links between them.
    assert route(line, (0, 0), 3).length == pytest.approx(500 + 200 + 100 + 400)


@given(SEEDS, st.sampled_from([2, 5, 30]))
def test_detours_are_the_shortest_ways(seed, size):
    rng = np.random.default_rng(seed)
    zones = shapely.union_all(
        [shapely.MultiPoint(rng.normal(at, 70, (5, 2))).convex_hull for at in (200, 450)]
    )
    xy = scattered(20, 700, seed=seed)
    xy = np.vstack([xy[~shapely.intersects_xy(zones, xy)], shapely.get_coordinates(zones)[0]])
    cables = route(xy, (1200, 900), size, zones)
    assert not any_cross(cables.routes, (1200, 900))

    # Floyd and Warshall's method, on every point and every line of sight.
    points = np.vstack([xy, (1200, 900), shapely.get_coordinates(zones)])
    lines = shapely.linestrings(list(product(points, points))).reshape(len(points), -1)
    distance = np.where(shapely.intersects(zones.buffer(-1e-4), lines), np.inf, shapely.length(lines))
    for via in range(len(points)):
        distance = np.minimum(distance, distance[:, [via]] + distance[via])
    lengths = [shapely.LineString(way).length for way in cables.routes]
    np.testing.assert_allclose(lengths, distance[tuple(cables.ends.T)], atol=1e-3)
