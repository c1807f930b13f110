"""Cables, the cost of energy, and depth limits."""

import json

import numpy as np
import pytest
import shapely
import xarray as xr
from conftest import scattered, worst
from hypothesis import given
from hypothesis import strategies as st
from scipy.sparse.csgraph import connected_components, minimum_spanning_tree
from scipy.spatial.distance import cdist

import wec_kit as wk
from wec_kit import cases, views
from wec_kit.costs.cables import route
from wec_kit.layouts.coordinates import WGS84, transformer

COSTS = wk.Costs(device=3.6e6, cable=3000, fixed=25e6, yearly=9e5, fixed_charge_rate=0.108)
WRECK = shapely.box(250, 150, 350, 450)


@pytest.fixture(scope="module")
def priced(converged):
    area = wk.Area(shapely.box(0, 0, 600, 600), [WRECK])
    return converged.replace(area=area, min_q=0, costs=COSTS, hub=(700, 300))


@pytest.fixture(scope="module")
def one_sea(barge):
    return wk.Farm(barge, wk.Climate(2, 8))


def test_sams_case_and_the_rm3_farm():
    sam = wk.Costs(0, 0, 12_105_156, 1_239_344, 0.108)
    assert sam.cost_of_energy(607_850.6e3 / 8766, 1, 0) == pytest.approx(4.18968, abs=1e-5)
    assert cases.rm3_costs().cost_of_energy(100 * 700.7e6 / 8766, 100, 0) == pytest.approx(0.760, abs=1e-3)
    lossy = sam.replace(availability=0.9, transmission_loss=0.2)
    assert lossy.cost_of_energy(1e5, 1, 0) == pytest.approx(sam.cost_of_energy(0.72e5, 1, 0))


@given(st.floats(0, 1e6), st.integers(1, 500), st.floats(0, 1e5))
def test_a_running_cost_for_each_device_adds_to_the_yearly_one(each, count, length):
    in_one_sum = COSTS.replace(yearly=COSTS.yearly + count * each)
    charges = COSTS.replace(yearly_per_device=each).charges(count, length)
    assert charges == pytest.approx(in_one_sum.charges(count, length))


def test_costs_with_no_running_cost_for_each_device_keep_their_text(priced):
    assert repr(COSTS) == (
        "Costs(device=3600000.0, cable=3000.0, fixed=25000000.0, yearly=900000.0, fixed_charge_rate=0.108, "
        "availability=1.0, transmission_loss=0.0, string_size=None, avoid_exclusions=False)"
    )
    running = priced.replace(costs=COSTS.replace(yearly_per_device=7e4))
    assert eval(running.settings["costs"], {"Costs": wk.Costs}) == running.costs
    assert running.identity != priced.identity


def rows_of_three(search):
    """A user's method, which tries each number of devices once."""
    for count in range(1, search.max_devices + 1):
        search.measure([(600 - 150 * (each // 3), 300 * (each % 3)) for each in range(count)])


def test_a_free_number_of_devices_is_priced_with_their_running_costs(one_sea):
    costs = wk.Costs(device=1e5, cable=0, fixed=0, yearly=1e5, fixed_charge_rate=0.1, yearly_per_device=4e5)
    problem = wk.Problem(one_sea, wk.Area.rectangle(140, 280), min_q=0, costs=costs)
    counts = np.arange(1, 11)
    strongest = [wk.optimise(problem.replace(costs=None), "free", 0, 10, n_devices=each) for each in counts]
    sold = np.array([run.power.item() for run in strongest]) * 8.766
    by_hand = (1e5 + counts * (1e4 + 4e5)) / sold  # With free cable, the strongest layout is the cheapest.
    assert 1 < counts[by_hand.argmin()] < 8
    for method in ("frontier", "free"):
        run = wk.optimise(problem, method, max_evaluations=40, max_devices=10)
        assert by_hand[run.n_devices.item() - 1] < 1.01 * by_hand.min()
        assert run.cost_of_energy == pytest.approx(
            (1e5 + run.n_devices * 4.1e5).item() / (run.power.item() * 8.766)
        )
    assert run.cost_of_energy < 1.01 * by_hand.min()
    one_sum = problem.replace(costs=costs.replace(yearly_per_device=0))
    assert wk.optimise(one_sum, "frontier", max_evaluations=20, max_devices=10).n_devices > 8


@pytest.mark.parametrize("method", ["ga", "frontier", "free", rows_of_three])
def test_every_search_sees_the_running_cost_as_it_would_capital(priced, one_sea, method):
    def run(**prices):
        problem = priced.replace(farm=one_sea, costs=COSTS.replace(fixed_charge_rate=0.125, **prices))
        if method == "ga":  # The paper's three share their fitness, and follow costs only when asked.
            problem = problem.replace(goal=problem.energy_per_cost)
            return wk.optimise(problem, method, max_evaluations=20)
        return wk.optimise(problem, method, max_evaluations=20, max_devices=8)

    running = run(device=0, yearly_per_device=5e5)
    capital = run(device=4e6)
    np.testing.assert_allclose(wk.positions(running), wk.positions(capital), atol=0.01)
    assert running.cost_of_energy == pytest.approx(capital.cost_of_energy.item())
    assert running.cost_yearly * running.sold_energy * 1e3 == pytest.approx(
        9e5 + 5e5 * running.n_devices.item()
    )


def test_a_trade_off_and_its_figure_hold_the_running_costs(priced, one_sea):
    problem = priced.replace(farm=one_sea, costs=COSTS.replace(yearly_per_device=7e4))
    curve = wk.trade_off(problem, [2, 4], max_evaluations=10, n_jobs=1)
    np.testing.assert_allclose(curve.cost_yearly * curve.sold_energy * 1e3, 9e5 + 7e4 * curve.n_devices)
    best = wk.best_run(curve)
    bars = views.cost_parts({"best": best}).axes[0].patches
    assert sum(bar.get_width() for bar in bars) == pytest.approx(best.cost_of_energy.item())


@given(st.integers(0, 1000), st.integers(1, 25), st.sampled_from([None, 1, 3, 6]), st.booleans())
def test_cables_join_everything_and_cross_nothing(seed, count, size, avoid):
    xy = scattered(count, 600, 40, seed)
    xy = xy[~shapely.intersects_xy(WRECK, xy)]
    nodes, cables = np.vstack([xy, [700, 300]]), route(xy, (700, 300), size, WRECK if avoid else None)
    joined = np.zeros((len(nodes), len(nodes)))
    joined[tuple(cables.ends.T)] = 1
    assert len(cables.routes) == len(xy) and connected_components(joined)[0] == 1
    assert not len(xy) or np.bincount(connected_components(joined[:-1, :-1])[1]).max() <= (size or count)
    shortest = minimum_spanning_tree(cdist(nodes, nodes)).sum()
    assert cables.length >= shortest - 1e-6 and (size or avoid or cables.length == pytest.approx(shortest))
    pieces = np.array([shapely.LineString(ends) for way in cables.routes for ends in zip(way, way[1:])])
    assert not len(xy) or not shapely.crosses(pieces[:, None], list(pieces)).any()
    assert not avoid or not len(xy) or not shapely.intersects(WRECK.buffer(-0.01), pieces).any()


def test_a_detour_and_its_gradient():
    assert route(np.array([[150.0, 300]]), (450, 300), None, WRECK).length == pytest.approx(
        100 + 2 * np.hypot(100, 150)
    )
    xy = np.array([[100.0, 280], [30, 90], [420, 60]])
    steps = 1e-4 * np.eye(6).reshape(-1, 3, 2)
    lengths = [
        [route(xy + sign * step, (700, 300), None, WRECK).length for sign in (-1, 1)] for step in steps
    ]
    assert worst(route(xy, (700, 300), None, WRECK).gradient(3).ravel(), np.diff(lengths) / 2e-4) < 1e-6


@pytest.mark.parametrize("method", ["frontier", "free"])
def test_costs_draw_the_farm_together(priced, method, tmp_path):
    run = wk.optimise(priced, method, n_devices=6, max_evaluations=100)
    xy = wk.positions(run)
    nodes = np.vstack([xy, priced.hub])
    length = minimum_spanning_tree(cdist(nodes, nodes)).sum()
    charge = 0.108 * (25e6 + 6 * 3.6e6 + 3000 * length) + 9e5
    assert run.cost_of_energy == pytest.approx(charge / (priced.farm.power(xy) * 8.766))
    assert run.cable_length == pytest.approx(length) and priced.area.contains(xy).all()
    spread = wk.optimise(priced.replace(costs=None), method, n_devices=6, max_evaluations=100)
    assert run.cost_of_energy < priced.evaluate(wk.positions(spread)).cost_of_energy
    assert run.cable_length < spread.cable_length
    wk.save(run, tmp_path / "run.nc")
    assert wk.load(tmp_path / "run.nc").identical(run)
    for name in ("farm.csv", "farm.geojson"):
        wk.write_layout(run, tmp_path / name)
        np.testing.assert_allclose(wk.read_layout(tmp_path / name), xy)
    features = json.loads((tmp_path / "farm.geojson").read_text())["features"]
    assert sum(shapely.geometry.shape(each["geometry"]).length for each in features) == pytest.approx(length)


@pytest.mark.parametrize("method", ["frontier", "free"])
def test_a_free_number_of_devices_follows_the_prices_and_the_limit(priced, method):
    def run(min_q=0, **prices):
        problem = priced.replace(costs=COSTS.replace(**prices), min_q=min_q)
        return wk.optimise(problem, method, max_evaluations=60, max_devices=24)

    assert run(fixed=0, yearly=0).n_devices < 12 < run(fixed=1e9).n_devices
    assert run(0.97, fixed=1e9).checked_q >= 0.97


def test_the_cheapest_lattice_may_fill_a_thin_strip(priced):
    strip = priced.replace(area=wk.Area.rectangle(60, 1300), costs=COSTS.replace(fixed=1e10), hub=None)
    assert (
        wk.optimise(strip, "frontier", max_evaluations=200).n_devices > 33
    )  # A square of its size holds 28.


def test_strings_detours_and_trade_offs(priced):
    problem = priced.replace(costs=COSTS.replace(string_size=2, avoid_exclusions=True))
    curve = wk.trade_off(problem, [3, 5], max_evaluations=30, footprints=[4e4, 3e5], n_jobs=1)
    assert curve.cost_of_energy.dims == ("fleet_size", "footprint", "family")
    assert (curve.cost_of_energy.diff("family") <= 1e-9).all() and (
        curve.cost_of_energy.diff("fleet_size") < 0
    ).all()
    best = wk.best_run(curve)
    assert best.cost_of_energy == curve.cost_of_energy.min()
    assert views.trade_off(curve, 0).png() and views.site(problem.area, best).png()


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda p: COSTS.replace(cable=-1), "cable"),
        (lambda p: COSTS.replace(yearly_per_device=-1), "yearly_per_device"),
        (lambda p: COSTS.replace(fixed_charge_rate=10.8), "not a percentage"),
        (lambda p: COSTS.replace(transmission_loss=1), "^transmission_loss is 1"),
        (lambda p: COSTS.replace(availability=95, transmission_loss=1), "^availability is 95"),
        (lambda p: COSTS.replace(device=0, fixed=0, yearly=0), "is free"),
        (lambda p: p.replace(hub=(1, 2, 3)), "one point"),
        (lambda p: p.replace(hub=(4e5, 5e6)), "area's metres"),
        (lambda p: p.replace(hub=None, costs=COSTS.replace(string_size=4)), "Strings lead"),
        (
            lambda p: p.replace(hub=(300, 300), costs=COSTS.replace(avoid_exclusions=True)).evaluate(
                [[0, 0]]
            ),
            "cut",
        ),
    ],
)
def test_bad_costs(priced, make, message):
    with pytest.raises(wk.InputError, match=message):
        make(priced)


@pytest.mark.parametrize("form", ["gebco", "emodnet", "xyz", "csv"])
def test_a_sloping_bed_cuts_a_strip(tmp_path, form):
    area = wk.Area(
        shapely.box(-1000, -500, 1000, 500), projection="+proj=tmerc +lon_0=-2.5 +lat_0=46.7 +datum=WGS84"
    )
    lon, lat = np.meshgrid(np.arange(-2.6, -2.4, 1 / 240), np.arange(46.75, 46.65, -1 / 240))
    depth = 50 + transformer(WGS84, area.system)(np.column_stack([lon.ravel(), lat.ravel()]))[:, 0] / 100
    path, rows = tmp_path / form, np.column_stack([lon.ravel(), lat.ravel(), depth])
    if form in ("gebco", "emodnet"):
        name, east, north = ("elevation", "lon", "lat") if form == "gebco" else ("DEPTH", "COLUMNS", "LINES")
        coords = {
            east: (east, lon[0], {"units": "degrees_east"}),
            north: (north, lat[:, 0], {"units": "degrees_north"}),
        }
        xr.Dataset({name: ((north, east), -depth.reshape(lon.shape))}, coords).to_netcdf(path)
    elif form == "xyz":
        np.savetxt(path, rows * [1, 1, -1], "%.7f")
        with pytest.raises(wk.InputError, match="degrees or in metres"):
            wk.read_depths(path, area)
    else:
        np.savetxt(path, rows[:, [1, 0, 2]], "%.7f", ",", header="Latitude,Longitude,Depth (m)", comments="")
    depths = wk.read_depths(path, area, coordinates="lonlat" if form == "xyz" else None)
    np.testing.assert_allclose(area.within_depths(depths, 45, 52).bounds, [[-500, -500], [200, 500]], atol=1)
    with pytest.raises(wk.InputError, match="Widen the range"):
        area.within_depths(depths, 100, 200)
    with pytest.raises(wk.InputError, match="no depths in the area"):
        wk.read_depths(path, wk.Area(area.shape, projection="+proj=tmerc +lat_0=10"), coordinates="lonlat")
