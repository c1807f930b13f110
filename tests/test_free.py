"""The free method finds what plainly exists."""

import numpy as np
import pytest
import shapely
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.spatial.distance import pdist

import wec_kit as wk
from wec_kit.costs import paths
from wec_kit.layouts.rows import plain_rows
from wec_kit.optimisers.free import anneal

TWO_SQUARES = shapely.MultiPolygon([shapely.box(0, 0, 80, 80), shapely.box(300, 170, 380, 250)])
ON_A_MAP = shapely.affinity.rotate(shapely.box(5e5, 6e6, 5e5 + 130, 6e6 + 130), 23)
COSTS = wk.Costs(3.6e6, 1000, 5e6, 5e5, 0.108, avoid_exclusions=True)


@pytest.mark.parametrize(
    ("shape", "constraints", "count"),
    [
        (TWO_SQUARES, [], 8),
        (shapely.box(0, 0, 130, 130), [], 9),
        (ON_A_MAP, [], 9),
        (shapely.LineString([(0, 0), (400, 300), (0, 600)]).buffer(5), [], 15),
        (shapely.Point(0, 0).buffer(200).boundary.buffer(5), [], 19),
        (shapely.box(0, 0, 300, 300), [lambda layout: 200 - np.ptp(layout.xy[:, 1])], 20),
        (shapely.box(0, 0, 330, 330), [lambda layout: np.abs(layout.xy[:, 1] - 165).min() - 90], 24),
    ],
)
def test_a_plain_grid_is_found_where_nothing_else_fits(converged, shape, constraints, count):
    problem = converged.replace(area=wk.Area(shape), min_q=0, constraints=constraints)
    run = wk.optimise(problem, "free", max_evaluations=10, n_devices=count)
    xy = wk.positions(run)
    assert (
        len(xy) == count and run.feasible and problem.area.contains(xy).all() and pdist(xy).min() > 65 - 1e-6
    )


def test_a_full_area_is_filled_when_the_number_is_free(converged):
    problem = converged.replace(area=wk.Area.rectangle(130, 130), min_q=0)
    assert wk.optimise(problem, "free", max_evaluations=60).n_devices == 9


@settings(max_examples=8)
@given(length=st.floats(70, 400), width=st.floats(70, 400), count=st.integers(2, 12))
def test_it_never_does_worse_than_plain_rows(converged, length, width, count):
    problem = converged.replace(area=wk.Area.rectangle(length, width), min_q=0)
    rows = plain_rows(problem.area, count, problem.min_spacing)
    run = wk.optimise(problem, "free", max_evaluations=6, n_devices=len(rows))
    assert run.power >= problem.farm.power(rows)


@pytest.mark.parametrize("method", ["free", "frontier"])
def test_a_hub_behind_a_breakwater(barge, method):
    area = wk.Area(shapely.box(300, 0, 1500, 3000), [shapely.box(200, -5000, 250, 2500)])
    problem = wk.Problem(wk.Farm(barge, wk.Climate([1.5, 2.5], [8, 10])), area, costs=COSTS, hub=(0, 100))
    by_hand = problem.evaluate([[300, 2500 + 66 * index] for index in range(6)], errors=False)
    run = wk.optimise(problem, method, max_evaluations=20, n_devices=6)
    assert run.cost_of_energy < by_hand.cost_of_energy == pytest.approx(0.687, abs=5e-4)


def test_a_jagged_boundary_is_not_shrunk_again_and_again(monkeypatch):
    spikes = np.tile([100, 600], 1000) * np.exp(2j * np.pi * np.arange(2000) / 2000)
    area = wk.Area(np.column_stack([spikes.real, spikes.imag]))
    buffers = []
    buffer = shapely.Polygon.buffer
    monkeypatch.setattr(
        shapely.Polygon, "buffer", lambda *given, **options: buffers.append(1) or buffer(*given, **options)
    )
    assert len(anneal._inner_edges(area)) >= 1000 and len(buffers) == 1


def test_many_exclusions_are_cut_at_once_and_too_many_are_not_routed(converged, monkeypatch):
    wrecks = [shapely.box(x, y, x + 10, y + 10) for x in range(50, 5000, 100) for y in range(50, 4000, 100)]
    cuts = []
    difference = shapely.Polygon.difference
    monkeypatch.setattr(shapely.Polygon, "difference", lambda *given: cuts.append(1) or difference(*given))
    area = wk.Area(shapely.box(0, 0, 5000, 4000), wrecks)
    problem = converged.replace(area=area, costs=COSTS, hub=(0, 0))
    assert area.size == 5000 * 4000 - 2000 * 100 and len(cuts) <= 2
    with pytest.raises(wk.InputError, match=f"2,000 separate .* the limit is {paths.MAX_OBSTACLES:,}"):
        problem.cables(np.array([[100.0, 100]]))
