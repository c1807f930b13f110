"""Cables go round the land that `within_depths` finds."""

import pickle

import numpy as np
import pytest
import shapely
import xarray as xr
from hypothesis import given
from hypothesis import strategies as st
from scipy.interpolate import RegularGridInterpolator
from scipy.ndimage import gaussian_filter
from test_cables import any_cross

import wec_kit as wk
from wec_kit import views
from wec_kit.costs import paths
from wec_kit.costs.cables import route
from wec_kit.layouts.clearance import scatter
from wec_kit.layouts.export import cable_routes

COSTS = wk.Costs(3.6e6, 3000, 25e6, 9e5, 0.108, avoid_exclusions=True)
LEASE = wk.Area.rectangle(1000, 1000)
AXIS = np.arange(-10.0, 1021, 10)
DEVICE = np.array([[200.0, 500]])
HUB = (800, 500)
ISLAND = shapely.box(400, 300, 600, 800)
HEADLAND = shapely.box(400, 100, 600, 2000)  # The way round its back, beyond the grid, would be shorter.


def bed(shape, depth=-50.0):
    """A sea of 50 m. Nodes within `shape` have `depth`, so that by default the shore is 5 m outside it."""
    values = np.where(shapely.intersects_xy(shape, *np.meshgrid(AXIS, AXIS)), depth, 50.0)
    return xr.DataArray(values, {"y": AXIS, "x": AXIS}, dims=("y", "x"))


@pytest.fixture(scope="module")
def sited(barge):
    farm = wk.Farm(barge, wk.Climate(2, 8))

    def problem(area, hub=HUB, **prices):
        return wk.Problem(farm, area, min_q=0, costs=COSTS.replace(**prices), hub=hub)

    return problem


def least_depth(depths, routes):
    """Along the cables, at every metre, from the grid itself."""
    along = shapely.get_coordinates(shapely.segmentize(shapely.MultiLineString(routes), 1.0))
    return RegularGridInterpolator((depths.y, depths.x), depths.values)(along[:, ::-1]).min()


@pytest.mark.parametrize(("depth", "shore"), [(-50, 5), (0, 0), (np.nan, 10)])
@pytest.mark.parametrize(("shape", "y"), [(ISLAND, 500), (HEADLAND, 900)], ids=["island", "headland"])
def test_cables_go_round_land_and_gaps(sited, shape, y, depth, shore):
    area = LEASE.within_depths(bed(shape, depth), 30, 70)
    south = shape.bounds[1] - shore
    way = shapely.LineString([(200, y), (400 - shore, shape.bounds[1]), (400, south), (500, south)])
    result = sited(area, (800, y)).evaluate([[200, y]], errors=False)
    assert result.cable_length == pytest.approx(2 * way.length, abs=0.01) and result.cable_over_land == 0
    assert sited(area, (800, y), avoid_exclusions=False).cables(np.array([[200, y]])).length == 600


@pytest.mark.parametrize("depth", [5, 500])
def test_water_of_any_depth_is_open_to_cables(sited, depth):
    area = LEASE.within_depths(bed(ISLAND, depth), 30, 70)
    assert not area.contains([[500, 500]]) and sited(area).cables(DEVICE).length == 600
    assert "cable_over_land" not in sited(area).evaluate(DEVICE, errors=False)


def test_a_file_cut_to_the_lease_has_no_coast_round_it(sited):
    is_fringe = (AXIS <= 0) | (AXIS >= 1000)
    open_sea = bed(ISLAND, 50).where(~is_fringe & ~is_fringe[:, None])
    assert LEASE.within_depths(open_sea).land.is_empty
    lengths = [
        sited(LEASE.within_depths(depths, 30), (800, 900)).cables(np.array([[200.0, 900]])).length
        for depths in (bed(HEADLAND), bed(HEADLAND).where(open_sea > 0))
    ]
    assert lengths[0] == pytest.approx(lengths[1])


def test_derived_and_copied_areas_keep_their_land(sited):
    area = LEASE.within_depths(bed(ISLAND), 30, 70)
    length = sited(area).cables(DEVICE).length
    derived = [
        area.aligned(1.0),
        area.shrunk(4e4, DEVICE[0]),
        area.within_depths(bed(ISLAND, 50), 40),
        LEASE.shrunk(4e4, DEVICE[0]).within_depths(bed(ISLAND).isel(y=slice(None, None, -1))),
        pickle.loads(pickle.dumps(sited(area))).area,
    ]
    assert [sited(each).cables(DEVICE).length for each in derived] == pytest.approx(5 * [length])
    # These two have one shape, and differ only in their land.
    west = LEASE.shrunk(4e4, DEVICE[0])
    assert len({sited(west.within_depths(bed(each))).identity for each in (ISLAND, HEADLAND)}) == 2


def test_a_run_goes_round_land_and_is_stored_whole(sited, tmp_path):
    depths = bed(HEADLAND)
    problem = sited(LEASE.within_depths(depths, 30).shrunk(1e5, (100, 800)), string_size=2)
    run = wk.optimise(problem, "free", n_devices=4, max_evaluations=10)
    assert run.n_devices == 4 and least_depth(depths, cable_routes(run)) > -13  # A cell's corner is cut.
    wk.save(run, tmp_path / "run.nc")
    reopened = wk.load(tmp_path / "run.nc")
    assert reopened.identical(run) and problem.reprice(reopened).cable_length == run.cable_length
    straight = problem.replace(costs=COSTS.replace(avoid_exclusions=False)).reprice(reopened)
    assert "cable_over_land" not in straight and least_depth(depths, cable_routes(straight)) < -49
    assert "land or no data" in views.site(problem.area, run, depths).axes[0].get_legend_handles_labels()[1]


def test_a_hub_on_land_is_reached_from_the_nearest_shore(sited):
    problem = sited(LEASE.within_depths(bed(ISLAND), 30), (500, 320))
    with pytest.warns(wk.AccuracyWarning, match="hub is on land"):
        result = problem.evaluate(DEVICE, errors=False)
    way = shapely.LineString([DEVICE[0], (395, 300), (400, 295), (500, 295), (500, 320)])
    assert result.cable_length == pytest.approx(way.length, abs=0.05)
    assert result.cable_over_land == pytest.approx(25, abs=0.05)


def test_water_that_is_cut_off_is_joined_where_the_land_is_narrowest(sited):
    wall = shapely.box(400, -100, 600, 2000).difference(shapely.box(445, 195, 700, 205))
    problem = sited(LEASE.within_depths(bed(wall), 30))
    with pytest.warns(wk.AccuracyWarning, match="no way round"):
        result = problem.evaluate(DEVICE, errors=False)
    assert result.cable_over_land == pytest.approx(50, abs=0.05)
    assert problem.evaluate([[800, 900]], errors=False).cable_over_land == 0


def test_a_hub_beyond_the_grid(sited):
    behind_island = sited(LEASE.within_depths(bed(ISLAND), 30), (3000, 500))
    assert behind_island.evaluate(DEVICE, errors=False).cable_length > 2850
    behind_headland = sited(LEASE.within_depths(bed(HEADLAND), 30), (800, 1500))
    with pytest.warns(wk.AccuracyWarning, match="beyond the grid"):
        assert behind_headland.evaluate(DEVICE, errors=False).route_y.min() == pytest.approx(95)


def test_land_with_no_hub_or_no_devices(sited):
    area = LEASE.within_depths(bed(ISLAND), 30)
    assert sited(area, None).cables(np.vstack([DEVICE, HUB])).length == sited(area).cables(DEVICE).length
    assert sited(area).cost_variables(np.empty((0, 2)), 0.0)["cable_over_land"][1] == 0


def test_a_device_on_land_is_refused(sited):
    with pytest.raises(wk.InputError, match=r"land cut the device or hub at \(500, 500\)"):
        sited(LEASE.within_depths(bed(ISLAND), 30)).evaluate([[200, 500], [500, 500]], errors=False)


def test_an_outline_of_too_many_vertices_is_simplified_with_a_warning(monkeypatch):
    monkeypatch.setattr(paths, "_MOST_VERTICES", 40)
    disc = shapely.Point(500, 500).buffer(150, quad_segs=100)
    with pytest.warns(wk.AccuracyWarning, match="up to 1.6 m"):
        (way,) = route(DEVICE, HUB, None, disc).routes
    assert 150 - 1.6 < shapely.LineString(way).distance(disc.centroid) < 150


def assert_kept_off_land(sited, lease, depths, shallowest, seed):
    """For devices and a hub in the largest stretch of usable water, some of them on its very edge."""
    area = lease.within_depths(depths, shallowest)
    sea = wk.Area(max(shapely.get_parts(area.shape), key=shapely.area))
    rng = np.random.default_rng(seed)
    hub, *xy = np.vstack([scatter(sea, 8, rng), rng.choice(sea.edges[:, 0], 2, replace=False)])
    cables = sited(area, hub, string_size=4).cables(np.array(xy))
    assert not any_cross(cables.routes, hub)
    # A cell with four wet nodes holds no land, and one with four dry nodes no water.
    wettest_near = depths.fillna(-1).rolling(x=3, y=3, center=True, min_periods=1).max()
    along = shapely.get_coordinates(shapely.segmentize(shapely.MultiLineString(cables.routes), 2.0))
    at = {axis: xr.DataArray(values) for axis, values in zip("xy", along.T)}
    assert (wettest_near.sel(at, method="nearest") > 0).all()
    assert not shapely.MultiLineString(cables.routes).intersects(area.land.buffer(-0.01))
    return cables


@given(st.integers(0, 10**6), st.sampled_from([0, 10]), st.booleans())
def test_cables_keep_off_a_ragged_coast(sited, seed, shallowest, is_land_blank):
    noise = gaussian_filter(np.random.default_rng(seed).normal(size=(len(AXIS), len(AXIS))), 4)
    depths = bed(ISLAND, 50) - 25 + 25 * noise / noise.std() - AXIS / 50
    assert_kept_off_land(
        sited, LEASE, depths.where(depths > 0) if is_land_blank else depths, shallowest, seed
    )


def test_cables_keep_off_a_real_contour(sited, inputs):
    lease = wk.Area(shapely.box(-3e4, -3e4, 3e4, 3e4), projection="+proj=tmerc +lon_0=-10.2 +lat_0=59.1")
    depths = wk.read_depths(inputs / "depths_gebco.nc", lease)
    drained = depths - depths.quantile(0.35).item()  # This sea has no land until its level falls.
    routes = [way for seed in range(3) for way in assert_kept_off_land(sited, lease, drained, 0, seed).routes]
    assert max(map(len, routes)) > 2
