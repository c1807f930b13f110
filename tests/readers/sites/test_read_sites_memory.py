"""Areas, layouts and depths from memory give what the same data gives from a file."""

import io
import json
import zipfile
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pyproj
import pytest
import shapely
import xarray as xr
from test_read_depths import AREA, DEPTH, UTM, X, Y, assert_plane, grid_in, utm_grid
from test_read_site import HOLE, LEASE, SIZE, SQUARE, ZONE, geojson, moved, write_gis

import wec_kit as wk

SOUNDINGS = pd.DataFrame({"x": X.ravel(), "y": Y.ravel(), "depth (ft)": DEPTH.ravel() / 0.3048})


def streams(path):
    """The file as a nameless stream, an upload, and all of a FileUpload's value."""
    upload = {"name": path.name, "type": "", "size": 0, "content": memoryview(path.read_bytes())}
    return [io.BytesIO(path.read_bytes()), upload, (upload,)]


def assert_same_area(area, expected):
    assert area.shape.equals(expected.shape)
    assert (area.projection, area.crs) == (expected.projection, expected.crs)


@pytest.mark.parametrize("name", ["site.geojson", "site.gpkg", "site.kml", "site.zip"])
def test_an_area_from_a_stream(tmp_path, name):
    path = tmp_path / name
    if name == "site.zip":
        with zipfile.ZipFile(path, "w") as archive:
            archive.writestr("site.geojson", geojson([(LEASE, {})]))
    else:
        write_gis(path, {"lease": LEASE}, **({"driver": "KML"} if name == "site.kml" else {}))
    with path.open("rb") as file:
        for given in [file, *streams(path)]:
            assert_same_area(wk.read_area(given), wk.read_area(path))


def test_a_shapely_geometry_is_read_as_its_wkt():
    shape = shapely.Polygon(SQUARE, [HOLE])
    assert wk.read_area(shape).shape.equals(shape)
    assert wk.read_area(shapely.box(0, 0, 50, 40)).size == 2000
    assert wk.read_area(shapely.Polygon(SQUARE), exclusions=shapely.Polygon(HOLE)).shape.equals(shape)
    assert wk.read_layout(shapely.MultiPoint(SQUARE)).tolist() == SQUARE
    with pytest.raises(wk.InputError, match='coordinates="lonlat"'):
        wk.read_area(LEASE)
    expected = wk.read_area(io.StringIO(LEASE.wkt), coordinates="lonlat")
    assert_same_area(wk.read_area(LEASE, coordinates="lonlat"), expected)
    assert_same_area(wk.read_area(shapely.set_srid(LEASE, 4326)), expected)


@pytest.mark.parametrize("code", [None, 4326, 27700, 3857])
def test_anything_with_a_geo_interface(code):
    entries = [(LEASE, {}), (ZONE, {"name": "no-go"})]
    text = geojson(entries, code)
    document = {key: value for key, value in json.loads(text).items() if key != "crs"}
    system = {"crs": pyproj.CRS(code)} if code else {}
    expected = wk.read_area(io.StringIO(text))
    assert expected.size == pytest.approx(SIZE / 2, rel=3e-3)
    assert_same_area(wk.read_area(SimpleNamespace(__geo_interface__=document, **system)), expected)
    assert_same_area(wk.read_area(json.loads(text)), expected)


def test_a_geodataframe(tmp_path):
    geopandas = pytest.importorskip("geopandas")
    leases = geopandas.GeoDataFrame({"name": ["Berth", "cable"]}, geometry=[LEASE, ZONE], crs=4326).to_crs(
        27700
    )
    leases.to_file(tmp_path / "site.gpkg")
    area = wk.read_area(leases, exclusions="cable")
    assert_same_area(area, wk.read_area(tmp_path / "site.gpkg", exclusions="cable"))
    assert_same_area(wk.read_area(leases.geometry[:1], exclusions=leases[1:]), area)

    marks = [LEASE.centroid, ZONE.centroid]
    devices = geopandas.GeoDataFrame({"name": ["T1", "Substation"]}, geometry=marks, crs=4326)
    np.testing.assert_allclose(wk.read_layout(devices, area), moved(marks[0], 27700).coords)
    with pytest.raises(wk.InputError, match="degrees or in metres"):
        wk.read_area(geopandas.GeoSeries([LEASE]))


@pytest.mark.parametrize(
    "frame",
    [
        pd.DataFrame(SQUARE),
        pd.DataFrame(SQUARE, columns=["Northing", "Easting"], index=list("abcd")),
        pd.DataFrame(np.array(SQUARE) / 1000, columns=["x (km)", "y (km)"]),
        pd.DataFrame(SQUARE + HOLE, columns=["x", "y"]).assign(zone=4 * ["lease"] + 4 * ["exclusion"]),
        pd.DataFrame(LEASE.exterior.coords[:4], columns=["lon", "lat"]),
    ],
)
def test_a_dataframe_of_vertices(frame):
    text = frame.to_csv(index=False, header=isinstance(frame.columns[0], str))
    assert_same_area(wk.read_area(frame), wk.read_area(io.StringIO(text)))
    np.testing.assert_array_equal(wk.read_layout(frame), wk.read_layout(io.StringIO(text)))


def test_a_dataframe_of_geometries():
    frame = pd.DataFrame(
        {"name": ["lease", "no-go"], "shape": [shapely.Polygon(SQUARE), shapely.Polygon(HOLE).wkt]}
    )
    assert wk.read_area(frame).size == 500**2 - 100**2


def test_depths_from_a_dataframe():
    assert_plane(wk.read_depths(SOUNDINGS, AREA))
    assert_plane(wk.read_depths(SOUNDINGS.set_index(["y", "x"]), AREA))


def test_depths_from_xarray(tmp_path):
    lon, lat, depth = grid_in("EPSG:4326")
    data = xr.Dataset(
        {"elevation": (("lat", "lon"), -depth / 0.3048, {"units": "ft"})}, {"lon": lon, "lat": lat}
    )
    packing = {"dtype": "int16", "scale_factor": 0.01, "_FillValue": -32767}
    data.to_netcdf(tmp_path / "bed.nc", encoding={"elevation": packing})
    expected = wk.read_depths(tmp_path / "bed.nc", AREA)
    assert_plane(expected)
    for is_decoded in (True, False):
        with xr.open_dataset(tmp_path / "bed.nc", mask_and_scale=is_decoded) as opened:
            for given in (opened, opened.elevation):
                xr.testing.assert_allclose(wk.read_depths(given, AREA), expected)
    assert_plane(wk.read_depths(utm_grid().depth.rename(None), AREA))


def test_an_array_keeps_its_system_as_a_coordinate():
    x, y, depth = grid_in("EPSG:23030")
    crs = xr.Variable((), 0, pyproj.CRS(23030).to_cf())
    band = xr.DataArray([-depth], {"band": [1], "y": y, "x": x, "spatial_ref": crs}, ("band", "y", "x"))
    assert_plane(wk.read_depths(band, AREA))


@pytest.mark.parametrize("name", ["bed.csv", "bed.csv.gz", "bed.csv.zip", "bed.nc", "bed.tif"])
def test_depths_from_a_stream(tmp_path, name):
    path = tmp_path / name
    if name == "bed.nc":
        utm_grid().to_netcdf(path)
    elif name == "bed.tif":
        rasterio = pytest.importorskip("rasterio")
        transform = rasterio.Affine(100, 0, X.min() - 50, 0, 100, Y.min() - 50)
        with rasterio.open(path, "w", "GTiff", *X.shape, 1, UTM, transform, "float64") as file:
            file.write(-DEPTH, 1)
    else:
        SOUNDINGS.to_csv(path)
    for given in streams(path):
        assert_plane(wk.read_depths(given, AREA))


def test_what_is_not_a_site_is_refused():
    for given in (shapely.Polygon(), pd.DataFrame(), pd.DataFrame({"a": ["b"]})):
        with pytest.raises(wk.InputError, match="holds no coordinates"):
            wk.read_area(given)
    with pytest.raises(wk.InputError, match="Leave out `layer`"):
        wk.read_depths(SOUNDINGS, AREA, layer="bed")
    with pytest.raises(wk.InputError, match="which columns are the coordinates"):
        wk.read_depths(xr.DataArray(DEPTH), AREA)


def test_depths_remember_the_axes_of_their_area():
    region, lease = (
        wk.read_area(shapely.box(*bounds), coordinates="lonlat")
        for bounds in ((-10.4, 59, -10, 59.3), (-10.1, 59.02, -10.05, 59.05))
    )
    lon, lat = np.linspace(-10.5, -9.9, 30), np.linspace(58.9, 59.4, 30)
    slope = xr.DataArray(np.tile(100 * (lon + 11), (30, 1)), {"lat": lat, "lon": lon}, name="depth")
    regional = wk.read_depths(slope, region)
    assert wk.read_depths(regional, lease).mean() == pytest.approx(92.5, abs=0.1)
    with pytest.warns(wk.AccuracyWarning, match=r"read_depths\(depths, area\)"):
        lease.within_depths(regional, 10, 200)


def test_soundings_in_a_geodataframe_are_placed_by_its_geometry():
    geopandas = pytest.importorskip("geopandas")
    lease = wk.read_area(shapely.box(-10.1, 59.02, -10.05, 59.05), coordinates="lonlat")
    lon, lat = np.mgrid[-10.2:-10:20j, 59:59.1:20j].reshape(2, -1)
    points = geopandas.GeoDataFrame({"depth": 100 * (lon + 11)}, geometry=shapely.points(lon, lat), crs=4326)
    for each in (points, points.to_crs(23029)):
        assert wk.read_depths(each, lease).mean() == pytest.approx(92.5, abs=0.05)


def test_pandas_own_labels_in_a_layout():
    named = pd.DataFrame({"x": [100, 400, 900], "y": [200, 500, 900]}, ["WEC1", "WEC2", "substation"])
    assert len(wk.read_layout(named, wk.Area.rectangle(1000, 1000))) == 2
    unnamed = pd.DataFrame(named.values).to_csv(index=False)
    with pytest.warns(wk.AccuracyWarning, match="headings that pandas gives"):
        wk.read_layout(io.StringIO(unnamed), wk.Area.rectangle(1000, 1000))
