"""Bathymetry in every format, against a sloping plane whose depth is known everywhere."""

import ast
import gzip
import re
import sys
import tracemalloc
import warnings
import zipfile

import netCDF4
import numpy as np
import pandas as pd
import pyproj
import pytest
import shapely
import xarray as xr
from hypothesis import given, settings
from hypothesis import strategies as st

import wec_kit as wk

UTM = "EPSG:32630"
MIDDLE = (501_000, 6_001_000)
AREA = wk.Area(shapely.box(500_000, 6_000_000, 502_000, 6_002_000), crs=UTM)
X, Y = np.meshgrid(np.arange(499_600.0, 502_401, 100), np.arange(5_999_600.0, 6_002_401, 100))


def plane(x, y):
    """From 36 to 64 m over the area. It slopes both ways, so that a flipped or swapped axis shows."""
    return 50 + (x - MIDDLE[0]) / 100 + (y - MIDDLE[1]) / 250


def is_island(x, y):
    return np.hypot(x - MIDDLE[0], y - MIDDLE[1]) < 550


DEPTH = plane(X, Y)
ISLAND = is_island(X, Y)
ROUND_THE_ISLAND = 4 - np.pi * 0.55**2  # [km²]


def moved(x, y, source, target):
    return pyproj.Transformer.from_crs(source, target, always_xy=True).transform(x, y)


def grid_in(crs, count=30):
    """Axes in another system that cover the area, and the plane's depth on them."""
    x, y = (np.linspace(each.min(), each.max(), count) for each in moved(X, Y, UTM, crs))
    return x, y, plane(*moved(*np.meshgrid(x, y), crs, UTM))


def assert_plane(depths, tolerance=0.01):
    np.testing.assert_allclose(depths, plane(*np.meshgrid(depths.x, depths.y)), atol=tolerance, rtol=0)


def usable(depths, shallowest=30):
    return AREA.within_depths(depths, shallowest, 70).size / 1e6


def hints(message):
    """The arguments that a message offers, each as keywords."""
    offered = re.findall(r"""\b(\w+)=(\{.*?\}|\[.*?\]|"\w+"|'[^']*'|\d+)""", str(message))
    return [{name: ast.literal_eval(value)} for name, value in offered]


def warned(match, path, **options):
    """The depths, and the hints of the one warning that came with them."""
    with pytest.warns(wk.AccuracyWarning, match=match) as caught:
        depths = wk.read_depths(path, AREA, **options)
    (warning,) = (each for each in caught if each.category is wk.AccuracyWarning)
    return depths, hints(warning.message)


def refused(match, path, **options):
    """The hints of the error."""
    with pytest.raises(wk.InputError, match=match) as caught:
        wk.read_depths(path, AREA, **options)
    return hints(caught.value)


@pytest.fixture
def table(tmp_path):
    def table(header, *columns, keep=..., separator=","):
        rows = np.column_stack([np.asarray(column)[keep].ravel() for column in columns])
        np.savetxt(tmp_path / "bed.csv", rows, "%.10g", separator, header=header, comments="")
        return tmp_path / "bed.csv"

    return table


@pytest.fixture
def netcdf(tmp_path):
    def netcdf(data, **options):
        data.to_netcdf(tmp_path / "bed.nc", **options)
        return tmp_path / "bed.nc"

    return netcdf


def utm_grid(values=DEPTH, name="depth", **attributes):
    axes = {"x": ("x", X[0], {"units": "m"}), "y": ("y", Y[:, 0], {"units": "m"})}
    return xr.Dataset({name: (("y", "x"), values, attributes)}, axes)


@pytest.fixture
def raster(tmp_path):
    rasterio = pytest.importorskip("rasterio")

    def raster(name, values=-DEPTH, x=X[0], y=Y[:, 0], crs=UTM, nodata=None, transform=None, **metadata):
        """North up, from rows that run northwards."""
        bands = np.reshape(values, (-1, len(y), len(x)))[:, ::-1]
        width = x[1] - x[0]
        height = y[1] - y[0]
        transform = transform or rasterio.Affine(width, 0, x[0] - width / 2, 0, -height, y[-1] + height / 2)
        driver = "AAIGrid" if name.endswith("asc") else "GTiff"
        layout = (len(x), len(y), len(bands), crs, transform, bands.dtype, nodata)
        with rasterio.open(tmp_path / name, "w", driver, *layout) as file:
            file.write(bands)
            for key, value in metadata.items():
                setattr(file, key, value)
        return tmp_path / name

    return raster


# Tables


@pytest.mark.parametrize(
    ("header", "metres", "xy_metres"),
    [
        ("", -1, 1),
        ("Survey of the bay", 1, 1),
        ("x,y,depth (fathoms)", 1.8288, 1),
        ("X,Y,Z_ft", -0.3048, 1),
        ("x (m OSGB36),y (alongshore),depth [ft rel. to Ostend zero]", 0.3048, 1),
        ("x,y,depth below chart datum in feet", 0.3048, 1),
        ("x,y,depth below datum ft", 0.3048, 1),
        ("Easting (OSGB),Northing (OSGB),Depth (mCD)", 1, 1),
        ("x [km],y [km],elevation in centimetres", -0.01, 1000),
        ("x,y,depth\nkm,km,ft", 0.3048, 1000),
        ("# Depths in feet below LAT\nE,N,bathy", 0.3048, 1),
        ("# x and y are UTM\n# units: fathoms\nx,y,value", 1.8288, 1),
    ],
)
def test_units_wherever_a_table_states_them(table, header, metres, xy_metres):
    assert_plane(wk.read_depths(table(header, X / xy_metres, Y / xy_metres, DEPTH / metres), AREA))


@pytest.mark.parametrize(
    "header", ["x,y,depth (brasses)", "x,y,depth in brasses", "x,y,z\nm,m,brasses", "# units: brasses\nx,y,z"]
)
def test_a_unit_that_is_not_understood_is_an_error(table, header):
    refused("brasses", table(header, X, Y, DEPTH))


def test_a_table_in_other_systems(table):
    x, y, depth = grid_in("EPSG:23030")
    assert_plane(wk.read_depths(table("# ED50, EPSG:23030\nx,y,z", *np.meshgrid(x, y), depth), AREA))
    x, y, depth = grid_in("EPSG:4326")
    lon, lat = np.meshgrid(x, y)
    assert_plane(wk.read_depths(table("Depth (LAT),Lat,Lon (°W)", depth, lat, -lon), AREA))
    assert_plane(wk.read_depths(table("lon,lat,z", lon + 360, lat, depth), AREA))
    path = table("", lon, lat, depth)
    assert_plane(wk.read_depths(path, AREA, **refused("degrees or in metres", path)[0]))


def test_the_mean_is_the_depth(table):
    path = table("x,y,depth_min,depth_max,depth_mean,depth_std", X, Y, DEPTH - 4, DEPTH + 4, DEPTH, 0 * X + 1)
    assert_plane(wk.read_depths(path, AREA))
    assert_plane(wk.read_depths(path, AREA, columns={"depth": "DEPTH_MIN"}) + 4)


@pytest.mark.parametrize(
    "header", ["x,y,depth_2019,depth_2024", "x,y,depth,depth", "x,y,a,b", "x,y,z_min,z_max"]
)
def test_several_depths_are_asked_about(table, header):
    path = table(header, X, Y, DEPTH, DEPTH + 3)
    assert_plane(wk.read_depths(path, AREA, **refused("depth", path)[0]))


@pytest.mark.parametrize("header", ["x,y,depth,z", "x,y,depth,depth_dredged", "x,y,mud_depth,flag", ""])
def test_a_doubtful_depth_is_warned_of(table, header):
    path = table(header, X, Y, DEPTH, DEPTH + 3)
    depths, (hint,) = warned("depth", path)
    assert_plane(depths)
    assert wk.read_depths(path, AREA, **hint).equals(depths)


@pytest.mark.parametrize("separator", [",", " "])
def test_unknown_headings_are_not_taken_by_position(table, separator):
    path = table("Ost Nord Wert".replace(" ", separator), X, Y, DEPTH, separator=separator)
    (hint,) = refused("'Ost', 'Nord', 'Wert'", path)
    _, (whole_hint,) = warned("'Wert' is taken", path, **hint)
    assert_plane(wk.read_depths(path, AREA, **whole_hint))


# Gaps


@pytest.mark.parametrize(
    "mark", [999, -999, 99, -99.9, 0, -9999, -32767, 1e30, -3276.7, np.nan, "", "land", None]
)
def test_an_island_stays_a_gap_however_it_is_written(table, mark):
    is_word = isinstance(mark, str)
    values = np.where(ISLAND, np.nan if is_word or mark is None else mark, -DEPTH)
    path = table("x,y,z", X, Y, values, keep=~ISLAND if mark is None else ...)
    if is_word:
        path.write_text(path.read_text().replace("nan", mark))
    depths, _ = warned("no depths for 2", path)
    assert usable(depths, 0) == pytest.approx(ROUND_THE_ISLAND, abs=0.06)


@pytest.mark.parametrize("is_omitted", [(X == 501_000) & (Y == 6_001_000), X == 501_000])
def test_one_omitted_point_or_line_is_a_gap_unless_it_is_bridged(table, is_omitted):
    path = table("", X, Y, DEPTH, keep=~is_omitted, separator=" ")
    depths, (hint,) = warned("may be land", path)
    assert np.isnan(depths.interp(x=MIDDLE[0], y=MIDDLE[1]))
    assert_plane(wk.read_depths(path, AREA, **hint))


def survey(kind, seed):
    """Soundings about 100 m apart, or on lines 150 m apart."""
    rng = np.random.default_rng(seed)
    if kind == "random":
        offsets = rng.uniform(-1500, 1500, (2, 900))
    elif kind == "patch":
        offsets = np.hstack([rng.uniform(-1500, 1500, (2, 900)), rng.uniform(-1200, 300, (2, 3000))])
    elif kind == "lines":
        along, across = np.meshgrid(np.arange(-1500, 1500, 15), np.arange(-1500, 1501, 150))
        offsets = rng.normal([along.ravel(), across.ravel()], 2)
    else:
        turned = ((X - MIDDLE[0]) + 1j * (Y - MIDDLE[1])).ravel() * 1.1 * np.exp(0.2j)
        offsets = np.array([turned.real, turned.imag])
    return offsets + np.reshape(MIDDLE, (2, 1))


@pytest.mark.parametrize("kind", ["random", "patch", "lines", "turned"])
def test_scattered_soundings_have_a_gap_only_where_there_is_a_hole(table, kind, stride):
    for seed in range(0, 7, stride):
        x, y = survey(kind, seed)
        assert_plane(wk.read_depths(table("", x, y, plane(x, y)), AREA))
        depths, _ = warned("may be land", table("", x, y, plane(x, y), keep=~is_island(x, y)))
        # The shore is known only to within the soundings' spacing.
        assert usable(depths) == pytest.approx(ROUND_THE_ISLAND, abs=0.25)


@pytest.mark.parametrize("offset", [49, 949, -50])
def test_true_depths_that_look_like_marks_are_kept(netcdf, offset):
    values = np.round(DEPTH) + offset
    depths = wk.read_depths(netcdf(utm_grid(values, positive="down")), AREA)
    assert_plane(depths - offset, 0.5)


def test_marks_are_the_users_to_decide(table):
    path = table("x,y,depth", X, Y, np.where(ISLAND, 99, DEPTH))
    _, (hint,) = warned("It holds 99,", path)
    assert wk.read_depths(path, AREA, **hint).max() == pytest.approx(99)
    for notes, options in [("", {"no_data": 55.5}), ("# NODATA_value: 55.5\n", {})]:
        depths, _ = warned(
            "no depths", table(f"{notes}x,y,z", X, Y, np.where(ISLAND, 55.5, DEPTH)), **options
        )
        assert usable(depths) == pytest.approx(ROUND_THE_ISLAND, abs=0.06)


def test_land_at_zero_behind_a_beach(netcdf):
    beach = np.maximum((X - 500_500) / 100, 0)
    path = netcdf(utm_grid(beach))
    depths, (hint,) = warned("plain at 0 m", path)
    assert wk.read_depths(path, AREA, **hint).min() == 0
    assert usable(depths, 0) == pytest.approx(3, abs=0.02)


def test_masks_and_valid_ranges(netcdf):
    dry = np.where(ISLAND, 45, DEPTH)
    for data in [
        utm_grid(dry).assign(mask_rho=(("y", "x"), 1 * ~ISLAND)),
        utm_grid(dry).assign(m=(("x", "y"), ISLAND.T, {"standard_name": "land_binary_mask"})),
        utm_grid(dry).assign(mask=(("y", "x"), ISLAND, {"flag_values": [0, 1], "flag_meanings": "sea land"})),
        utm_grid(dry).assign(mask=(("y", "x"), ~ISLAND, {"option_0": "land", "option_1": "water"})),
        utm_grid(np.where(ISLAND, 75, DEPTH), valid_range=[0.0, 70.0]),
    ]:
        gaps, _ = warned("no depths", netcdf(data))
        assert np.isnan(gaps.interp(x=MIDDLE[0], y=MIDDLE[1])) and usable(gaps) > 2.7
    path = netcdf(utm_grid(dry).assign(mask=(("y", "x"), 1 * ISLAND)))
    _, (_, as_land) = warned("mask 'mask'", path)
    assert warned("no depths", path, **as_land)[0].equals(gaps)
    assert wk.read_depths(path, AREA, columns={"land": None}).notnull().all()


# The sign


@pytest.mark.parametrize(("name", "sign"), [("depth", 1), ("elevation", -1), ("z (positive down)", 1)])
def test_an_island_does_not_flip_a_named_sign(table, name, sign):
    depths = wk.read_depths(table(f"x,y,{name}", X, Y, sign * np.where(ISLAND, -12, DEPTH)), AREA)
    assert depths.interp(x=MIDDLE[0], y=MIDDLE[1]) == pytest.approx(-12)


@pytest.mark.parametrize(("name", "sign"), [("depth", -1), ("z", -1), ("z", 1)])
def test_a_rock_does_not_flip_the_sea(table, name, sign):
    is_rock = np.hypot(X - MIDDLE[0], Y - MIDDLE[1]) < 150
    path = table(f"x,y,{name}", X, Y, sign * np.where(is_rock, -12, DEPTH))
    depths, (confirming, _) = warned("on land", path)
    assert usable(depths) == pytest.approx(3.9, abs=0.02)
    assert wk.read_depths(path, AREA, **confirming).equals(depths)


def test_an_open_sign_is_asked_about(table):
    path = table("x,y,z", X, Y, 45 - DEPTH)
    up, down = refused("runs from", path)
    assert_plane(wk.read_depths(path, AREA, **up) + 45)
    assert_plane(45 - wk.read_depths(path, AREA, **down))
    path = table("x,y,elevation", X, Y, DEPTH)
    assert_plane(wk.read_depths(path, AREA, **refused("whole area is on land", path)[0]))


@pytest.mark.parametrize(("positive", "sign"), [("UP", -1), ("Down", 1), (" up ", -1)])
def test_positive_is_heeded_where_most_of_the_area_is_land(netcdf, positive, sign):
    assert_plane(wk.read_depths(netcdf(utm_grid(sign * (DEPTH - 55), "z", positive=positive)), AREA) + 55)


# NetCDF

ROTATED = pyproj.CRS.from_cf(
    {
        "grid_mapping_name": "rotated_latitude_longitude",
        "grid_north_pole_latitude": 40,
        "grid_north_pole_longitude": -170,
    }
)


@pytest.mark.parametrize(
    ("crs", "names", "unit", "has_wkt"),
    [
        ("EPSG:23030", "x y", "m", True),
        ("EPSG:3035", "xc yc", "km", False),
        ("EPSG:4230", "lon lat", "degrees", True),
        (ROTATED, "rlon rlat", "degrees", False),
    ],
)
def test_grid_mappings(netcdf, crs, names, unit, has_wkt):
    x, y, depth = grid_in(crs)
    mapping = pyproj.CRS(crs).to_cf()
    if not has_wkt:
        del mapping["crs_wkt"]
    scale = 1000 if unit == "km" else 1
    east, north = names.split()
    data = xr.Dataset(
        {"bed": ((north, east), depth, {"grid_mapping": "crs"}), "crs": ((), 0, mapping)},
        {
            east: (east, x / scale, {"units": unit, "axis": "X"}),
            north: (north, y / scale, {"units": unit, "axis": "Y"}),
        },
    )
    awkward = (
        data.isel({north: slice(None, None, -1)}).transpose().assign(bed=lambda d: d.bed.expand_dims("time"))
    )
    assert_plane(wk.read_depths(netcdf(awkward), AREA))


def test_a_lost_grid_mapping_is_warned_of(netcdf):
    path = netcdf(utm_grid(grid_mapping="crs"))
    _, (hint,) = warned("grid_mapping", path)
    assert_plane(wk.read_depths(path, AREA, **hint))


def test_axes_that_disagree_with_the_longitudes_are_warned_of(netcdf):
    lon, lat = moved(X, Y, UTM, 4326)
    data = utm_grid(grid_mapping="crs").assign(
        crs=((), 0, {"epsg_code": UTM}), lon=(("y", "x"), lon), lat=(("y", "x"), lat)
    )
    assert_plane(wk.read_depths(netcdf(data), AREA))
    path = netcdf(data.assign_coords(x=("x", X[0] - 350, {"units": "m"})))
    _, (hint,) = warned("350 m from its longitudes", path)
    assert_plane(wk.read_depths(path, AREA, **hint))


@pytest.mark.parametrize("is_mesh", [False, True])
def test_curved_grids_and_meshes(netcdf, is_mesh):
    x, y = survey("turned", 0).reshape(2, *X.shape)
    lon, lat = moved(x, y, UTM, 4326)
    variables = {"h": plane(x, y) / 0.3048, "lon_rho": lon % 360, "lat_rho": lat, "f": 0 * x}
    data = xr.Dataset(
        {
            name: ("node", each.ravel()) if is_mesh else (("eta", "xi"), each)
            for name, each in variables.items()
        }
    )
    data.h.attrs = {"long_name": "bathymetry at RHO-points", "units": "feet"}
    assert_plane(wk.read_depths(netcdf(data), AREA))


@pytest.mark.parametrize(("middle", "first"), [(0, 0), (180, -180), (180, 0), (-3, 0), (0, 20)])
def test_any_seam_in_longitude(netcdf, middle, first):
    area = wk.Area(shapely.box(-9e4, -9e4, 9e4, 9e4), projection=f"+proj=tmerc +lon_0={middle} +lat_0=50")
    lon = np.arange(first, first + 360.1, 0.5)
    east_of_middle = (lon - middle + 180) % 360 - 180
    data = xr.Dataset({"z": (("lat", "lon"), 3 * [-500 - east_of_middle])}, {"lon": lon, "lat": [48, 50, 52]})
    depths = wk.read_depths(netcdf(data), area)
    true_lon, _ = moved(*np.meshgrid(depths.x, depths.y), area.system, 4326)
    np.testing.assert_allclose(depths, 500 + (true_lon - middle + 180) % 360 - 180, atol=1e-6)
    with pytest.raises(wk.InputError, match="no depths in the area"):
        wk.read_depths(netcdf(data.isel(lon=np.abs(east_of_middle) > 10)), area)


def peak_megabytes(path):
    tracemalloc.start()
    try:
        assert_plane(wk.read_depths(path, AREA))
        return tracemalloc.get_traced_memory()[1] / 1e6
    finally:
        tracemalloc.stop()


HUGE = 100_000  # Cells a side, which is 80 GB of numbers. The files hold only the part that is written.


def test_only_a_window_of_netcdf_is_read(tmp_path):
    with netCDF4.Dataset(tmp_path / "huge.nc", "w") as data:
        for name, first in (("x", X[0, 0]), ("y", Y[0, 0])):
            data.createDimension(name, HUGE)
            data.createVariable(name, "f8", name)[:] = first + 100 * (np.arange(HUGE) - 3000)
        data.createVariable("depth", "f8", ("y", "x"), chunksizes=(64, 64))[3000:3029, 3000:3029] = DEPTH
    assert peak_megabytes(tmp_path / "huge.nc") < 50


def test_only_a_window_of_a_geotiff_is_read(tmp_path):
    rasterio = pytest.importorskip("rasterio")
    transform = rasterio.Affine(100, 0, X[0, 0] - 300_050, 0, -100, Y[-1, 0] + 300_050)
    sparse = {"tiled": True, "sparse_ok": True, "bigtiff": True, "blockxsize": 512, "blockysize": 512}
    with rasterio.open(
        tmp_path / "huge.tif", "w", "GTiff", HUGE, HUGE, 1, UTM, transform, "float64", **sparse
    ) as file:
        file.write(-DEPTH[::-1], 1, window=((3000, 3029), (3000, 3029)))
    assert peak_megabytes(tmp_path / "huge.tif") < 50


def test_a_fine_grid_is_thinned(netcdf, raster, monkeypatch):
    monkeypatch.setattr("wec_kit.layouts.gridding._MOST_LINES", 8)
    for path in (netcdf(utm_grid().isel(x=slice(None, None, -1))), raster("bed.tif")):
        assert_plane(wk.read_depths(path, AREA))


# Rasters


@pytest.mark.parametrize("name", ["bed.tif", "bed.asc"])
def test_rasters_in_other_systems_and_packed(raster, name):
    x, y, depth = grid_in("EPSG:23030")
    packed = np.round((-depth / 0.3048 + 100) / 0.01).astype("int16")
    path = raster(name, packed, x, y, "EPSG:23030", scales=[0.01], offsets=[-100], units=["ft"])
    assert_plane(wk.read_depths(path, AREA))


@pytest.mark.parametrize("name", ["bed.tif", "bed.asc"])
def test_gaps_and_land_in_rasters(raster, name):
    gaps, _ = warned("no depths", raster(name, np.where(ISLAND, -45, -DEPTH - 0.01), nodata=-45))
    land = wk.read_depths(raster(name, np.where(ISLAND, 12, -DEPTH)), AREA)
    assert np.isnan(gaps.interp(x=MIDDLE[0], y=MIDDLE[1]))
    assert land.interp(x=MIDDLE[0], y=MIDDLE[1]) == pytest.approx(-12)
    assert_plane(wk.read_depths(raster(name, DEPTH), AREA))
    refused("whole area is on land", raster(name, np.where(X.min() == X, -DEPTH, DEPTH)))


def test_a_rotated_raster_and_a_vertical_system_in_feet(raster):
    affine = pytest.importorskip("rasterio").Affine
    transform = affine(120, 90, MIDDLE[0] - 3000, 90, -120, MIDDLE[1] + 400)
    column, row = np.meshgrid(np.arange(29) + 0.5, np.arange(29)[::-1] + 0.5)
    x = transform.c + 120 * column + 90 * row
    y = transform.f + 90 * column - 120 * row
    path = raster("bed.tif", -plane(x, y) / 0.3048, crs="EPSG:32630+8228", transform=transform)
    assert_plane(wk.read_depths(path, AREA))


def test_bands(raster):
    assert_plane(
        wk.read_depths(raster("bed.tif", [0 * X, -DEPTH], descriptions=["Uncertainty", "Elevation"]), AREA)
    )
    path = raster("bed.tif", [-DEPTH, 0 * X])
    assert_plane(wk.read_depths(path, AREA, **refused("which is the depth", path)[0]))
    refused("coloured picture", raster("bed.tif", np.array(3 * [DEPTH], "uint8")))


def test_downloads_as_gebco_zips_them(raster, tmp_path):
    x, y, depth = grid_in("EPSG:4326")
    with zipfile.ZipFile(tmp_path / "download.zip", "w") as archive:
        archive.writestr("GEBCO_Grid_documentation.pdf", "%PDF-1.4")
        archive.write(raster("tid.asc", 0 * depth + 11, x, y, None), "gebco_2024_tid_n55.asc")
        archive.write(raster("bed.asc", -depth, x, y, None), "gebco_2024_n55.asc")
    assert_plane(wk.read_depths(tmp_path / "download.zip", AREA))

    x, y, depth = grid_in("EPSG:23030")
    with zipfile.ZipFile(tmp_path / "tiles.zip", "w") as archive:
        archive.write(raster("bed.asc", -depth, x, y, "EPSG:23030"), "tiles/D4.ASC")
        archive.write(tmp_path / "bed.prj", "tiles/D4.prj")
        archive.write(raster("other.tif"), "tiles/D5.tif")
    (hint,) = refused("Pick one", tmp_path / "tiles.zip")
    for layer in (hint["layer"], "tiles/D4.ASC"):
        assert_plane(wk.read_depths(tmp_path / "tiles.zip", AREA, layer=layer))


def test_esri_text_as_people_save_it(raster, tmp_path):
    text = raster("bed.asc", crs=None).read_text()
    for content in (text.replace("-", "−").encode("utf-16"), gzip.compress(text.upper().encode())):
        (tmp_path / "saved").write_bytes(content)
        assert_plane(wk.read_depths(tmp_path / "saved", AREA))
    (tmp_path / "saved").write_text(re.sub(r"-50(\.0*)? ", "null ", text))
    assert warned("no depths", tmp_path / "saved")[0].min() > 35
    (tmp_path / "saved").write_text(text[:-500])
    refused("header promises", tmp_path / "saved")


def test_a_raster_leads_to_no_other_file(raster, tmp_path):
    other = raster("other.tif", np.zeros(X.shape, "uint8"))
    pointer = (
        '<VRTDataset rasterXSize="29" rasterYSize="29"><Metadata><MDI key="INTERNAL_MASK_FLAGS_1">2</MDI></Metadata>'
        f'<VRTRasterBand dataType="Byte" band="1"><SimpleSource><SourceFilename>{other}</SourceFilename>'
        "</SimpleSource></VRTRasterBand></VRTDataset>"
    )
    for name in ("virtual.tif", "bed.tif.msk"):
        (tmp_path / name).write_text(pointer)
    refused("virtual raster", tmp_path / "virtual.tif")
    # Had the mask been followed, its zeros would have hidden every depth.
    assert_plane(
        warned("mask in bed.tif.msk is not read", raster("copy.tif").rename(tmp_path / "bed.tif"))[0]
    )
    with pytest.importorskip("rasterio").open(other, "r+") as file:
        file.update_tags(ns="OVERVIEWS", OVERVIEW_FILE=str(tmp_path / "virtual.tif"))
    refused("points to another file", other)


# Any file


def test_damaged_files_and_wrong_arguments(table, netcdf, raster, tmp_path):
    with zipfile.ZipFile(tmp_path / "bed.zip", "w") as archive:
        archive.write(netcdf(utm_grid()))
    for path in (tmp_path / "bed.zip", tmp_path / "bed.nc", raster("bed.tif")):
        path.write_bytes(path.read_bytes()[:3000])
        refused("again", path)
    path = table("x,y,z", X, Y, DEPTH)
    for options in ({"layer": "a"}, {"columns": ["z"]}, {"columns": {"sea": "z"}}, {"columns": {"depth": 7}}):
        refused("layer|column", path, **options)
    refused("nothing that could be the depth", netcdf(utm_grid().isel(x=slice(0))))
    refused("max_distance", netcdf(utm_grid()), max_distance=100)


def test_tables_and_netcdf_need_no_extras(table, netcdf, monkeypatch):
    for extra in ("rasterio", "pyogrio", "openpyxl"):
        monkeypatch.setitem(sys.modules, extra, None)
    for path in (table("", X, Y, DEPTH), netcdf(utm_grid())):
        assert_plane(wk.read_depths(path, AREA))


def outcome(read):
    """What `read` gives; None if it warns or stops."""
    try:
        with warnings.catch_warnings(action="error", category=wk.AccuracyWarning):
            return read()
    except (wk.InputError, wk.AccuracyWarning):
        return None


def changes(names):
    """An order for the names, some to drop, and a new name that means nothing for some."""
    some = st.lists(st.sampled_from(names), max_size=2, unique=True)
    return st.tuples(st.permutations(names), some, some)


def changed(change):
    """The new name of each old one that is kept, in their new order."""
    order, dropped, renamed = change
    return {
        name: f"item{'abc'[renamed.index(name)]}" if name in renamed else name
        for name in order
        if name not in dropped
    }


STRIP = wk.Area(
    shapely.box(500_000, 6_001_000, 502_000, 6_001_100), crs=UTM
)  # It has few nodes, so it is quick.


@settings(max_examples=60)
@given(changes(["easting", "northing", "depth_min", "depth_mean", "uncertainty", "id"]))
def test_a_changed_table_is_the_same_or_says_so(tmp_path_factory, change):
    columns = {
        "easting": X,
        "northing": Y,
        "depth_min": DEPTH - 4,
        "depth_mean": DEPTH,
        "uncertainty": DEPTH / 50,
    }
    frame = pd.DataFrame({name: values.ravel() for name, values in columns.items()}).assign(id=range(X.size))
    path = tmp_path_factory.mktemp("changed") / "bed.csv"
    frame[list(changed(change))].rename(columns=changed(change)).to_csv(path, index=False)
    depths = outcome(lambda: wk.read_depths(path, STRIP))
    assert depths is not None or change[1] or change[2]
    if depths is not None:
        assert_plane(depths)


ED50_GRID = grid_in("EPSG:23030", 5)


@settings(max_examples=40)
@given(changes(["x", "y", "elevation", "elevation_max", "value_count", "crs"]))
def test_a_changed_netcdf_is_the_same_or_says_so(tmp_path_factory, change):
    x, y, depth = ED50_GRID
    attributes = {"units": "m", "grid_mapping": "crs"}
    variables = {
        "x": ("across", x, {"units": "m"}),
        "y": ("down", y, {"units": "m"}),
        "elevation": (("down", "across"), -depth, attributes),
        "elevation_max": (("down", "across"), 4 - depth, attributes),
        "value_count": (("down", "across"), 0 * depth + 7),
        "crs": ((), 0, {"crs_wkt": pyproj.CRS(23030).to_wkt()}),
    }
    path = tmp_path_factory.mktemp("changed") / "bed.nc"
    xr.Dataset({new: variables[old] for old, new in changed(change).items()}).to_netcdf(path)
    depths = outcome(lambda: wk.read_depths(path, STRIP))
    assert depths is not None or change[1] or change[2]
    if depths is not None:
        assert_plane(depths)


@pytest.mark.filterwarnings("ignore::wec_kit.AccuracyWarning")
def test_real_faults(inputs):
    faults = inputs / "faults"
    area = wk.read_area(faults / "site_utm30.csv", coordinates=UTM)
    for name, size in {"depth_island_omitted.xyz": 3.05, "depth_negative_with_rock.csv": 3.895}.items():
        assert usable(wk.read_depths(faults / name, area)) == pytest.approx(size, rel=0.02)
    assert np.isnan(wk.read_depths(faults / "depth_nodata_999.xyz", area).interp(x=MIDDLE[0], y=MIDDLE[1]))


def test_real_clean_files(inputs):
    pytest.importorskip("rasterio")
    faults = inputs / "faults"
    for name in ("depth_min_mean.csv", "depth_fathoms.csv", "depth_ed50_cf.nc", "depth_esri.asc"):
        depths = wk.read_depths(faults / name, AREA)
        assert depths.interp(x=MIDDLE[0], y=MIDDLE[1]) == pytest.approx(50, abs=0.05)
    greenwich = wk.read_area(faults / "site_greenwich.geojson")
    assert wk.read_depths(faults / "depth_0_360.nc", greenwich).notnull().all()


def test_a_real_geotiff_has_each_cell_at_its_centre(inputs):
    with pytest.importorskip("rasterio").open(inputs / "depths_gebco.tif") as file:
        row, column = file.index(-10.2, 59.1)
        lon, lat = file.xy(row, column)
        elevation = file.read(1)[row, column]
    lease = wk.Area(shapely.box(-2e3, -2e3, 2e3, 2e3), projection=f"+proj=tmerc +lon_0={lon} +lat_0={lat}")
    depth = wk.read_depths(inputs / "depths_gebco.tif", lease).interp(x=0, y=0).item()
    assert depth == pytest.approx(-elevation) and depth == pytest.approx(652, rel=0.01)


@pytest.mark.parametrize(
    ("header", "xy_unit", "unit"),
    [
        ("x,y,depth_dm", 1, 0.1),
        ("x,y,depth_in", 1, 0.0254),
        ("Depths [ft]\nx,y,depth", 1, 0.3048),
        ("Depths (in feet)\nx,y,depth", 1, 0.3048),
        ("Coordinates in feet\nx,y,depth", 0.3048, 1),
        ("# Coordinates and depths in feet\nx,y,depth", 0.3048, 0.3048),
        ("# Positions with depth in feet\nx,y,depth", 1, 0.3048),
        ("# Coordinates in UTM and depths in feet\nx,y,depth", 1, 0.3048),
        *[
            (f"Depths in {place}\nx,y,depth", 1, 1)
            for place in ("the North Sea", "Biscay", "Point Reyes", "situ")
        ],
    ],
)
def test_units_in_headings_and_titles(table, header, xy_unit, unit):
    assert_plane(wk.read_depths(table(header, X / xy_unit, Y / xy_unit, DEPTH / unit), AREA))


@pytest.mark.parametrize("title", ["Depths in brasses", "DEPTHS IN BRASSES", "Depths (in brasses)"])
def test_an_unknown_unit_in_a_title_is_warned_of(table, title):
    assert_plane(warned("(?i)brasses", table(f"{title}\nx,y,depth", X, Y, DEPTH))[0])


def test_an_unknown_word_in_square_brackets_is_surely_a_unit(table):
    refused("brasses", table("Depths [brasses]\nx,y,depth", X, Y, DEPTH))


def test_a_gzipped_grid_keeps_its_companions(raster, tmp_path):
    x, y, depth = grid_in("EPSG:3857")
    grid = raster("bed.asc", -depth / 0.3048, x, y, "EPSG:3857")
    band = '<PAMRasterBand band="1"><UnitType>ft</UnitType></PAMRasterBand>'
    (tmp_path / "bed.asc.aux.xml").write_text(f"<PAMDataset>{band}</PAMDataset>")
    (tmp_path / "bed.asc.gz").write_bytes(gzip.compress(grid.read_bytes()))
    assert_plane(wk.read_depths(tmp_path / "bed.asc.gz", AREA))


def test_an_esri_grid_of_many_blocks_is_cleaned_and_counted(raster, monkeypatch):
    monkeypatch.setattr("wec_kit.readers.text._BLOCK", 500)
    path = raster("bed.asc")
    assert_plane(wk.read_depths(path, AREA))
    path.write_text(re.sub(r"-50(\.0*)? ", "null ", path.read_text()))
    assert warned("no depths", path, no_data=[])[0].min() > 35
    path.write_text(path.read_text()[:-500])
    refused("header promises", path)


def test_moorpys_matrix_is_named(tmp_path):
    text = "--- MoorPy Bathymetry Input File ---\nnGridX 2\nnGridY 2\n0 10\n0 50 51\n10 52 53\n"
    (tmp_path / "bed.txt").write_text(text)
    refused("MoorPy.*rows of x, y and depth", tmp_path / "bed.txt")


@pytest.mark.parametrize("header", ["m,m,ft\nx,y,depth", "# Units: m,m,ft\nx,y,depth"])
def test_a_row_of_units_above_the_headings(table, header):
    assert_plane(wk.read_depths(table(header, X, Y, DEPTH / 0.3048), AREA))


@pytest.mark.parametrize(("name", "step"), [("id", 7), ("Punkt", 1), ("", 1), ("uncertainty", 0)])
def test_the_hint_for_the_depth_passes_over_what_is_something_else(table, name, step):
    path = table(f"{name},x,y,layer top", step * np.arange(X.size), X, Y, -DEPTH)
    (hint,) = refused("which is the depth", path)
    assert_plane(wk.read_depths(path, AREA, **hint))


def test_real_units_above_and_a_column_of_ids(inputs):
    faults = inputs / "faults"
    area = wk.read_area(faults / "site_square.csv")
    assert wk.read_depths(faults / "depth_units_above.csv", area).mean() == pytest.approx(50, abs=0.01)
    with pytest.raises(wk.InputError, match="which is the depth") as caught:
        wk.read_depths(faults / "depth_hint_id.csv", area)
    (hint,) = hints(caught.value)
    assert wk.read_depths(faults / "depth_hint_id.csv", area, **hint).mean() == pytest.approx(50)


def test_a_description_that_mentions_the_datum_lat_makes_no_latitude(table):
    assert_plane(wk.read_depths(table("# Seabed relative to LAT\nx,y,seabed", X, Y, -DEPTH), AREA))


def test_a_stale_valid_range_makes_no_gaps_in_an_axis(netcdf):
    lon, lat, depth = grid_in("EPSG:4326")
    axes = {"lon": ("lon", lon + 360, {"valid_range": [-180.0, 180.0]}), "lat": lat}
    assert_plane(wk.read_depths(netcdf(xr.Dataset({"depth": (("lat", "lon"), depth)}, axes)), AREA))
