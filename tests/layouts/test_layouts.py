import numpy as np
import pytest
import shapely
from hypothesis import given
from hypothesis import strategies as st
from scipy.spatial.distance import cdist, pdist

import wec_kit as wk
from wec_kit.costs.cables import route
from wec_kit.layouts.clearance import safe_moves, scatter
from wec_kit.layouts.lattice import count_devices
from wec_kit.optimisers.lattices import LatticeFamily

HOLED = wk.Area(
    [(0, 0), (600, 0), (600, 250), (250, 260), (240, 600), (0, 600)], [[(60, 60), (200, 70), (90, 210)]]
)
lattices = st.builds(
    wk.Lattice, st.floats(65, 300), st.floats(65, 300), st.floats(0, np.pi), st.floats(np.pi / 3, np.pi / 2)
)


@given(lattices)
def test_fill_is_what_shapely_finds_by_brute_force(lattice):
    indices = np.indices((61, 61)).reshape(2, -1).T - 30
    everywhere = indices @ lattice.cell[:4].reshape(2, 2)
    distance = shapely.distance(HOLED.shape, shapely.points(everywhere))
    xy = lattice.fill(HOLED)
    assert (distance < 1e-7).sum() <= len(xy) <= (distance < 1e-5).sum()
    assert cdist(everywhere[distance < 1e-7], xy).min(axis=1).max() < 1e-5
    assert count_devices(lattice.parameters[None], HOLED) == len(xy)
    assert (pdist(xy) > 65 - 1e-5).all()


@given(lattices, st.integers(-3, 3), st.booleans())
def test_any_basis_reduces_to_the_same_lattice_within_the_box(lattice, shear, swap):
    basis = np.array([[1, 0], [shear, 1]]) @ lattice.cell[:4].reshape(2, 2)
    reduced = wk.Lattice.from_cell(np.append(basis[::-1] if swap else basis, [0, 0]))
    change = reduced.cell[:4].reshape(2, 2) @ np.linalg.inv(basis)
    np.testing.assert_allclose(change, change.round(), atol=1e-8)
    assert abs(np.linalg.det(change)) == pytest.approx(1)
    assert 0 <= reduced.alpha <= np.pi and np.pi / 3 <= reduced.delta <= np.pi / 2


def test_boundary_nodes_count_at_any_offset():
    square = np.array([(0, 0), (500, 0), (500, 500), (0, 500)])
    for offset in ([0, 0], [512345.6, 4567890.1]):
        assert len(wk.Lattice(125, 125, 0, np.pi / 2).fill(wk.Area(square + offset))) == 25
    assert len(wk.Lattice(125, 125.001, 0, np.pi / 2).fill(wk.Area(square))) == 20


def test_lattice_follows_the_main_direction(barge):
    northward = wk.Farm(barge, wk.Climate(2, 8, [0.3, 0.7], [0, np.pi / 2]))
    xy = wk.Lattice(400, 100, 0, np.pi / 2).fill(wk.Problem(northward, wk.Area.rectangle(300, 250)).area)
    np.testing.assert_allclose(xy, [[300, 0], [300, 100], [300, 200]], atol=1e-6)


@given(st.integers(0, 1000))
def test_safe_moves_keep_the_area_and_the_spacing(seed):
    rng = np.random.default_rng(seed)
    xy = wk.Lattice(*rng.uniform(80, 150, 2), rng.uniform(0, np.pi), 1.3, origin=(7, 9)).fill(HOLED)
    matrix, slack = safe_moves(xy, HOLED, 65, reach=80)
    for _ in range(20):
        move = rng.uniform(-56, 56, xy.size) * (rng.random(xy.size) < 0.2)
        closing = matrix @ move < 0
        moved = xy + min(1, *(-slack / np.where(closing, matrix @ move, -1))[closing], 1) * move.reshape(
            -1, 2
        )
        assert HOLED.contains(moved).all() and pdist(moved).min() > 65 - 1e-9


def test_roomiest_25_in_the_square_is_the_square_grid():
    family = LatticeFamily(wk.Area.rectangle(500, 500), 65, True, np.random.default_rng(0))
    first = family.roomiest(25, 30)[0]
    assert min(first.a, first.b) > 123 and len(first.fill(family.area)) == 25


def test_scatter_and_cables():
    assert HOLED.contains(scatter(HOLED, 200, np.random.default_rng(0))).all()
    assert route(np.array([[0, 0], [300, 400], [0, 400], [0, 100]], float)).length == 700


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: wk.Area([(0, 0), (100, 100), (100, 0), (0, 100)]), "crosses itself"),
        (lambda: wk.Area([(0, 0), (1, 1), (2, 2)]), "empty"),
        (lambda: wk.Area([(0, 0), (1, 1)]), "empty"),
        (lambda: wk.Area([]), "at least one"),
        (lambda: wk.Area(shapely.box(0, 0, 1, 1), [shapely.box(-1, -1, 2, 2)]), "cover all"),
        (lambda: wk.Area.rectangle(0, 5), "above zero"),
        (lambda: wk.Lattice(100, 100, 45, 90), "radians"),
        (lambda: wk.Lattice(0.1, 0.1, 0, 1.5).fill(HOLED), "in metres"),
    ],
)
def test_bad_geometry(make, message):
    with pytest.raises(wk.InputError, match=message):
        make()
