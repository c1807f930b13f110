import json
import warnings
import zipfile

import numpy as np
import pandas as pd
import pyproj
import pytest
import shapely
from hypothesis import given
from hypothesis import strategies as st
from test_read_depths import changed, changes, hints, outcome

import wec_kit as wk
from wec_kit import cases

SQUARE = [[0, 0], [500, 0], [500, 500], [0, 500]]
HOLE = [[100, 100], [200, 100], [200, 200], [100, 200]]


def rows(ring, prefix=""):
    return "".join(f"{prefix}{x},{y}\n" for x, y in ring)


def features(*entries):
    listed = [
        {"type": "Feature", "geometry": {"type": k, "coordinates": c}, "properties": p} for k, c, p in entries
    ]
    return json.dumps({"type": "FeatureCollection", "features": listed})


@pytest.fixture
def file(tmp_path):
    def file(content):
        (tmp_path / "site.txt").write_text(content, encoding="utf-8")
        return tmp_path / "site.txt"

    return file


@pytest.mark.parametrize(
    "content",
    [
        "zone,x,y\n" + rows(SQUARE, "lease,") + rows(HOLE, "Exclusion 1,"),
        "\ufeffPart;Easting (m);Northing (m)\n"
        + (rows(SQUARE[::-1], "1,") + "\n" + rows(HOLE, "2,")).replace(",", ";"),
        rows([*SQUARE, SQUARE[0], *HOLE]),
        "y_km x_km\n0 0\n0 .5\n.5 .5\n.5 0\n0 0\n.1 .1\n.1 .2\n.2 .2\n.2 .1\n",
        "POLYGON ((0 0, 500 0, 500 500, 0 500, 0 0), (100 100, 200 100, 200 200, 100 200, 100 100))",
        "polygon((0 0,500 0,500 500,0 500))\nLINESTRING Z (100 100 1, 200 100 1, 200 200 1, 100 200 1)\n",
        'name,wkt\nlease,"MULTILINESTRING ((0 0, 500 0, 500 500), (0 0, 0 500, 500 500))"\n'
        'no-go,"POLYGON ((100 100, 200 100, 200 200, 100 200, 100 100))"',
        features(("Polygon", [SQUARE, HOLE], None)),
        features(
            ("LineString", SQUARE, {}), ("MultiPolygon", [[HOLE]], {"exclusion": True}), ("Point", [9, 9], {})
        ),
    ],
)
def test_one_area_saved_in_many_ways(file, content):
    assert wk.read_area(file(content)).shape.equals(wk.Area(SQUARE, [HOLE]).shape)


def test_several_parts_and_an_overlapping_exclusion(file):
    parts = [[SQUARE], [(np.array(SQUARE) + [600, 0]).tolist()]]
    cable = [[450, -50], [650, -50], [650, 550], [450, 550]]
    area = wk.read_area(
        file(features(("MultiPolygon", parts, {}), ("Polygon", [cable], {"type": "exclusion"})))
    )
    assert area.size == 2 * 450 * 500 and len(wk.Lattice(250, 250, 0, np.pi / 2).fill(area)) == 12


@pytest.mark.parametrize("west", [-3.0, 179.995])
def test_longitude_and_latitude_keep_true_lengths(file, west):
    geodesic = pyproj.Geod(ellps="WGS84")
    lon, lat = (np.array([0, 0.01, 0.01, 0]) + west + 180) % 360 - 180, np.array([46, 46, 46.01, 46.01])
    area = wk.read_area(file("Latitude,Longitude\n" + rows(zip(lat, lon))))
    assert area.size == pytest.approx(geodesic.polygon_area_perimeter(lon, lat)[0], rel=1e-6)


@pytest.mark.parametrize("suffix", ["csv", "geojson"])
@pytest.mark.parametrize("kind", ["lonlat", "utm", "tank"])
def test_layouts_go_out_in_the_users_coordinates_and_come_back(tmp_path, file, suffix, kind):
    area = {
        "lonlat": lambda: wk.read_area(cases.example("lease.geojson")),
        "utm": lambda: wk.read_area(
            file("SRID=32630;POLYGON((5e5 5e6, 500400 5e6, 500400 5000300, 5e5 5e6))")
        ),
        "tank": lambda: wk.Area.rectangle(3, 2),
    }[kind]()
    xy, path = wk.Lattice(area.side / 3, area.side / 4, 0.3, 1.4).fill(area), tmp_path / f"layout.{suffix}"
    wk.write_layout(xy, path, area)
    np.testing.assert_allclose(wk.read_layout(path, area), xy, atol=1e-6, rtol=0)
    assert ("46.60" in path.read_text()) == (kind == "lonlat") and "format_version" in path.read_text()


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("x,y\n0,0\n100,100\n100,0\n0,100\n", "crosses itself"),
        ("zone,x,y\nlaese,0,-99\n" + rows(SQUARE, "lease,"), "only one vertex"),
        ("x,y\n0,0\n100,100\n", "at least 3"),
        ("x,y\n0,0\n100,\n100,100\n0,100\n", "line 3 lacks a coordinate"),
        ("x,y\n-3.0,46.6\n-2.99,46.6\n-3.0,46.61\n", "degrees or in metres"),
        ("1,0,0\n2,500,0\n3,0,500\n", "which columns"),
        ("lon,lat\n46,-124\n46.1,-124\n46,-124.1\n", "longitude comes first"),
        ('{"type": "Polygon", "coordinates": [[[0, 0], [1', "not valid GeoJSON"),
        ("POLYGON ((0 0, 500 0, 500", "WKT is broken"),
        ("SRID=9999999;POLYGON ((0 0, 500 0, 500 500, 0 0))", "unknown coordinate system"),
        ("nothing here", "no coordinates"),
    ],
)
def test_doubtful_areas_name_the_cause(file, content, message):
    with pytest.raises(wk.InputError, match=message):
        wk.read_area(file(content))


def test_real_boundary(inputs):
    area = wk.read_area(inputs / "area_famodel_boundary.csv")
    assert area.size == 31.5e6 and len(area.edges) == 5


LEASE = shapely.box(-5.6, 50.35, -5.586, 50.359)
ZONE = shapely.box(-5.593, 50.348, -5.58, 50.361)
GEOD = pyproj.Geod(ellps="WGS84")
SIZE = abs(GEOD.geometry_area_perimeter(LEASE)[0])


def moved(shape, crs):
    to = pyproj.Transformer.from_crs(4326, crs, always_xy=True).transform
    return shapely.transform(shape, lambda xy: np.column_stack(to(*xy.T.tolist())))


def geojson(entries, crs=None):
    listed = [
        {
            "type": "Feature",
            "geometry": (moved(shape, crs) if crs else shape).__geo_interface__,
            "properties": labels,
        }
        for shape, labels in entries
    ]
    named = {"crs": {"type": "name", "properties": {"name": f"EPSG:{crs}"}}} if crs else {}
    return json.dumps({"type": "FeatureCollection", "features": listed, **named})


def write_gis(path, shapes, crs=4326, **options):
    names, geometries = (
        np.array(list(shapes), object),
        shapely.to_wkb([moved(s, crs) for s in shapes.values()]),
    )
    kind = next(iter(shapes.values())).geom_type
    pytest.importorskip("pyogrio.raw").write(
        path, geometries, [names], ["Name"], crs=f"EPSG:{crs}", geometry_type=kind, **options
    )


@pytest.mark.parametrize("suffix", ["kml", "kmz", "shp", "zip", "gpkg"])
def test_gis_files(tmp_path, suffix):
    inner = {"kmz": "kml", "zip": "shp"}.get(suffix, suffix)
    write_gis(
        tmp_path / f"site.{inner}",
        {"Berth A": LEASE, "Cable EXCLUSION": ZONE},
        **({"driver": "KML"} if inner == "kml" else {"crs": 32630}),
    )
    if inner != suffix:
        parts = list(tmp_path.iterdir())
        with zipfile.ZipFile(tmp_path / f"site.{suffix}", "w") as archive:
            for each in parts:
                archive.write(each, f"folder/{each.name}")
    assert wk.read_area(tmp_path / f"site.{suffix}").size == pytest.approx(SIZE / 2, rel=2e-3)


def test_a_shapefile_that_has_lost_its_system_is_asked_about(tmp_path):
    write_gis(tmp_path / "site.shp", {"wide": shapely.box(-9, 40, 3, 55)})
    (tmp_path / "site.prj").unlink()
    with pytest.raises(wk.InputError, match="degrees or in metres"):
        wk.read_area(tmp_path / "site.shp")


def test_layers_and_features_are_picked(tmp_path):
    path, far = tmp_path / "sea.gpkg", shapely.box(3, 55, 3.01, 55.01)
    write_gis(path, {"Hub": LEASE, "Far": far}, layer="leases")
    with pytest.raises(wk.InputError, match="pick one `feature`"):
        wk.read_area(path)
    write_gis(path, {"one": far}, layer="survey")
    write_gis(path, {"T1": LEASE.centroid, "Substation": ZONE.centroid}, layer="devices")
    with pytest.raises(wk.InputError, match=r"'leases', 'survey'\. Pick one with `layer`"):
        wk.read_area(path)
    for feature in ("hub", 0):
        assert wk.read_area(path, layer="leases", feature=feature).size == pytest.approx(SIZE, rel=1e-4)
    write_gis(path, {"cable": ZONE}, layer="exclusions")
    area = wk.read_area(path, layer="leases", feature="Hub")
    assert area.size == pytest.approx(SIZE / 2, rel=1e-3) and len(wk.read_layout(path, area)) == 1
    with pytest.raises(wk.InputError, match="no feature 'Near'.*Far"):
        wk.read_area(path, layer="leases", feature="Near")


@pytest.mark.parametrize(
    "labels",
    [
        {"name": "Exclusion zone around the export cable corridor, as agreed in the consent"},
        {"TYPE": "NO-GO"},
        {"is_excluded": 1},
        {"Exclusion": "Yes"},
        {"name": "Zone 2", "description": "Keep out: there is a wreck"},
    ],
)
@pytest.mark.parametrize(
    "lease",
    [
        {},
        {"name": "Area of exclusivity"},
        {"excluded": 0},
        {"name": "Lease", "notes": "See the exclusion zones"},
    ],
)
def test_labels_of_exclusions(file, labels, lease):
    assert wk.read_area(file(geojson([(LEASE, lease), (ZONE, labels)]))).size == pytest.approx(
        SIZE / 2, rel=1e-3
    )


def test_overlaps_with_no_labels_are_asked_about(file):
    path = file(geojson([(LEASE, {"name": "a"}), (ZONE, {"name": "b"})]))
    with pytest.raises(wk.InputError, match=r"overlap.*feature=\[1, 0\], or exclusions=0"):
        wk.read_area(path)
    assert wk.read_area(path, exclusions="b").size == pytest.approx(SIZE / 2, rel=1e-3)
    assert wk.read_area(path, feature=[0, 1]).size > 1.5 * SIZE
    with pytest.warns(wk.AccuracyWarning, match="inner one is cut out"):
        assert wk.read_area(file(geojson([(LEASE, {}), (LEASE.buffer(-0.002), {})]))).size < 0.7 * SIZE


def test_exclusions_from_a_second_file_in_another_system(file, tmp_path):
    (tmp_path / "zones.geojson").write_text(geojson([(ZONE, {})], 27700))
    area = wk.read_area(file(geojson([(LEASE, {})], 32630)), exclusions=tmp_path / "zones.geojson")
    assert area.size == pytest.approx(SIZE / 2, rel=2e-3)
    (tmp_path / "zones.geojson").write_text(geojson([(shapely.LineString(ZONE.exterior.coords[:3]), {})]))
    with pytest.raises(wk.InputError, match="no width"):
        wk.read_area(file(geojson([(LEASE, {})])), exclusions=str(tmp_path / "zones.geojson"))


def test_layouts_as_lines_and_with_a_substation(file):
    assert (
        len(
            wk.read_layout(file("name,x,y,substation\nT1,0,0,OSS\nT2,90,0,OSS\nOffshore substation,500,9,\n"))
        )
        == 2
    )
    strings = "MULTILINESTRING ((0 0, 100 0, 200 0), (200 0, 200 100))"
    assert wk.read_layout(file(strings)).tolist() == [[0, 0], [100, 0], [200, 0], [200, 100]]


SYSTEMS = [4326, 4230, 27700, 32630, 32629, 3395, 3857, 3035, 2157]


@given(st.sampled_from(SYSTEMS), st.sampled_from(SYSTEMS), st.booleans())
def test_a_lease_and_a_layout_in_any_systems(tmp_path_factory, lease_crs, layout_crs, as_table):
    folder, marks = tmp_path_factory.mktemp("site"), shapely.points([(-5.593, 50.3545), (-5.593, 50.3585)])
    (folder / "lease").write_text(geojson([(LEASE, {})], lease_crs))
    area = wk.read_area(folder / "lease")
    if as_table:
        (folder / "layout").write_text("x,y\n" + rows(shapely.get_coordinates(moved(marks, layout_crs))))
    else:
        (folder / "layout").write_text(geojson([(mark, {}) for mark in marks], layout_crs))
    xy = wk.read_layout(folder / "layout", area, coordinates=f"EPSG:{layout_crs}" if as_table else None)
    assert area.size == pytest.approx(SIZE, rel=3e-3)
    assert area.shape.centroid.distance(shapely.Point(xy[0])) < 5

    # Waves from the south run along the line between the two marks, and exports are in WGS 84.
    problem = wk.Problem(wk.Farm(cases.yeu_barge(), wk.Climate(2, 8, direction=np.pi / 2)), area).replace(
        min_q=0
    )
    assert problem.farm.climate.main_direction == pytest.approx(np.angle((xy[1] - xy[0]) @ [1, 1j]), abs=3e-3)
    wk.write_layout(xy, folder / "out.geojson", area)
    document = json.loads((folder / "out.geojson").read_text())
    assert "crs" not in document
    np.testing.assert_allclose(
        document["features"][0]["geometry"]["coordinates"], marks[0].coords[0], atol=5e-5
    )


def test_a_true_grid_keeps_its_coordinates_and_mercator_does_not(file):
    with warnings.catch_warnings(action="error"):
        grid, mercator = (wk.read_area(file(geojson([(LEASE, {})], crs))) for crs in (27700, 3395))
    assert grid.shape.equals(moved(LEASE, 27700)) and np.degrees(grid.north) == pytest.approx(-2.77, abs=0.02)
    assert mercator.north == 0 and np.abs(mercator.bounds).max() < 600


def test_a_layout_of_format_1_opens(file):
    point = {
        "type": "Feature",
        "geometry": {"type": "Point", "coordinates": [500100, 5000050]},
        "properties": {},
    }
    stamp = {"format_version": 1, "coordinates": "metres"}
    old = {
        "wec_kit": stamp,
        "crs": {"type": "name", "properties": {"name": "EPSG:32630"}},
        "features": [point],
    }
    assert wk.read_layout(file(json.dumps(old))).tolist() == [[500100, 5000050]]


def test_real_faults(inputs):
    faults = inputs / "faults"
    for name, size in {
        "exclusion_long_label.geojson": 0.499,
        "lease_mercator.geojson": 0.997,
        "square.kml": 1.231,
    }.items():
        assert wk.read_area(faults / name).size / 1e6 == pytest.approx(size, abs=1e-3)
    area = wk.read_area(faults / "lease_british_grid.geojson")
    assert (
        area.shape.centroid.distance(shapely.Point(wk.read_layout(faults / "layout_wgs84.geojson", area)[0]))
        < 5
    )


def followed(path, match, read=wk.read_area):
    """What is read by following the first hint of the error."""
    with pytest.raises(wk.InputError, match=match) as caught:
        read(path)
    return read(path, **hints(caught.value)[0])


@pytest.mark.parametrize(
    ("header", "metres"),
    [
        ("x (kilometres),y (kilometres)", 1000),
        ("Easting [nautical miles],Northing", 1852),
        ("x,y\nyards,yards", 0.9144),
        ("# Coordinates in km\nx,y", 1000),
        ("Easting (British National Grid),Northing (British National Grid)", 1),
    ],
)
def test_units_of_a_table(file, header, metres):
    path = file(f"{header}\n{rows(SQUARE)}")
    assert wk.read_area(path).size == pytest.approx((500 * metres) ** 2)
    np.testing.assert_allclose(wk.read_layout(path), np.array(SQUARE) * metres)


@pytest.mark.parametrize(
    "header", ["x (leguas),y (leguas)", "x in leguas,y in leguas", "lon (ddmm),lat (ddmm)"]
)
def test_a_unit_that_is_not_understood_is_an_error(file, header):
    with pytest.raises(wk.InputError, match="cannot convert"):
        wk.read_area(file(f"{header}\n{rows(SQUARE)}"))


@pytest.mark.parametrize(("header", "scale"), [("x,y", 1), ("x (ft),y (ft)", 1), ("x_m,y_m", 1200 / 3937)])
def test_a_system_in_feet_is_converted_once(file, header, scale):
    corners = shapely.get_coordinates(moved(shapely.box(-73.5, 40.4, -73.49, 40.41), 2263))
    area = wk.read_area(file(f"{header}\n{rows(corners * scale)}"), coordinates="EPSG:2263")
    assert area.size == pytest.approx(shapely.Polygon(corners).area * 0.3048**2, rel=1e-3)
    assert "+lon_0=-73.4950" in area.projection


@pytest.mark.parametrize(
    "content",
    [
        "Lat (N),Lon (W)\n50,5\n50.01,5.01",
        "Lat (N),Lon (W)\n50,-5\n50.01,-5.01",
        "lat,NS,lon,EW\n50,N,5,W\n50.01,N,5.01,W",
        "y_lat,x_lon,depth (LAT)\n50,-5,40\n50.01,-5.01,41",
    ],
)
def test_hemispheres(file, content):
    area = wk.Area(SQUARE, projection="+proj=tmerc +lon_0=-5 +lat_0=50 +datum=WGS84")
    np.testing.assert_allclose(wk.read_layout(file(content), area), [[0, 0], [-717, 1112]], atol=1)


@pytest.mark.parametrize("header", ["Ost,Nord", "Ost,Nord,Notiz", "#Ost,Nord", "Ost,Nord\nm,m", "x,Nord"])
def test_columns_with_headings_are_not_taken_by_position(file, header):
    path = file(f"{header}\n{rows(SQUARE)}")
    assert followed(path, "It has: .*'Nord'").size == 500**2
    assert followed(path, "which columns", wk.read_layout).tolist() == SQUARE


def test_columns_by_number_and_where_there_are_none(file):
    assert wk.read_area(file(rows(SQUARE, "7,")), columns={"x": 1, "y": 2}).size == 500**2
    with pytest.raises(wk.InputError, match="Leave out `columns`"):
        wk.read_area(file(geojson([(LEASE, {})])), columns={"x": "a"})


@given(changes(["id", "easting", "northing", "depth", "x_error"]))
def test_a_changed_table_is_the_same_or_says_so(tmp_path_factory, change):
    east, north = np.transpose(SQUARE) * [[1], [2]]
    columns = {
        "id": [1, 2, 3, 4],
        "easting": east,
        "northing": north,
        "depth": north + 9,
        "x_error": east + 9,
    }
    cells = np.transpose([[new, *columns[old]] for old, new in changed(change).items()])
    path = tmp_path_factory.mktemp("changed") / "site.csv"
    path.write_text("\n".join(map(",".join, cells)))
    xy = outcome(lambda: wk.read_layout(path))
    area = outcome(lambda: wk.read_area(path))
    if {"easting", "northing"} <= set(changed(change).values()):
        assert xy.T.tolist() == [east.tolist(), north.tolist()] and area.size == 5e5
    else:
        assert xy is None and area is None


TOUCHING = {
    "round a hole": ([(0, 0), (2, 0), (1, 1), (2, 2), (3, 1), (2, 0), (4, 0), (4, 4), (0, 4)], 14),
    "two lobes": ([(0, 0), (2, 0), (2, 2), (4, 2), (4, 4), (2, 4), (2, 2), (0, 2)], 8),
    "on an edge": ([(0, 0), (4, 0), (4, 4), (2, 0), (0, 4)], 8),
    "a spike": ([(0, 0), (4, 0), (6, 0), (4, 0), (4, 4), (0, 4)], 16),
    "a keyhole": ([(0, 0), (4, 0), (4, 4), (0, 4), (0, 0), (1, 1), (1, 2), (2, 2), (2, 1), (1, 1)], 15),
}


@pytest.mark.parametrize("kind", TOUCHING)
def test_rings_that_touch_themselves(file, kind):
    ring, squares = TOUCHING[kind]
    square = abs(GEOD.geometry_area_perimeter(shapely.box(-5, 50.015, -4.99, 50.025))[0])
    for first in range(len(ring)):
        closed = np.array([*ring[first:], *ring[: first + 1]])
        assert wk.read_area(file("x,y\n" + rows(closed * 100))).size == pytest.approx(squares * 1e4)
        in_degrees = features(("Polygon", [(closed[::-1] / 100 + [-5, 50]).tolist()], {}))
        assert wk.read_area(file(in_degrees)).size == pytest.approx(squares * square, rel=1e-3)


@pytest.mark.parametrize(
    "ring",
    [
        [(0, 0), (4, 4), (4, 0), (0, 2)],
        [(0, 0), (2, 2), (4, 4), (4, 0), (2, 2), (0, 4)],
        [(0, 0), (2, 0), (3, 1), (2, 2), (1, 1), (2, 0), (4, 0), (4, 4), (0, 4)],
    ],
    ids=["bow tie", "through a vertex", "wound twice"],
)
def test_rings_that_cross_themselves_are_refused(file, ring):
    with pytest.raises(wk.InputError, match="crosses itself"):
        wk.read_area(file("x,y\n" + rows(np.array(ring) * 100)))


def test_a_tiny_crossing_is_mended_with_a_warning(file):
    with pytest.warns(wk.AccuracyWarning, match="tiny crossing"):
        area = wk.read_area(file("x,y\n" + rows([(0, 0), (501, 0), (500, -1), (500, 500), (0, 500)])))
    assert area.size == pytest.approx(500**2, abs=1)


def test_many_features_are_listed_by_name(file):
    leases = [
        (
            shapely.transform(LEASE, lambda xy, n=n: xy + [n, 0]),
            {"state": "active", "LEASE_NAME": f"Berth {n}"},
        )
        for n in range(12)
    ]
    area = followed(file(geojson(leases)), "12 feature.*'Berth 7' and 4 more")
    assert area.size == pytest.approx(SIZE, rel=1e-4)
    assert "3 'Berth 3'" in wk.read_area(file(geojson(leases[:4]))).description


def test_a_zip_of_geojson_and_one_that_points_elsewhere(tmp_path):
    write_gis(tmp_path / "other.gpkg", {"lease": LEASE})
    pointer = (
        f'<OGRVRTDataSource><OGRVRTLayer name="other"><SrcDataSource>{tmp_path / "other.gpkg"}</SrcDataSource>'
        "</OGRVRTLayer><kml/></OGRVRTDataSource>"
    )
    for name, content in {"site.geojson": geojson([(LEASE, {})]), "site.kml": pointer}.items():
        with zipfile.ZipFile(tmp_path / f"{name}.zip", "w") as archive:
            archive.writestr(name, content)
    assert wk.read_area(tmp_path / "site.geojson.zip").size == pytest.approx(SIZE, rel=1e-4)
    with pytest.raises(wk.InputError, match="no XML but KML"):
        wk.read_area(tmp_path / "site.kml.zip")


def test_real_units_and_rings(inputs):
    pytest.importorskip("pyogrio")
    assert wk.read_area(inputs / "faults" / "area_kilometres.csv").size == 100e6
    assert wk.read_area(inputs / "faults" / "area_ring_touches_itself.gpkg").size == pytest.approx(8e6)


@pytest.mark.parametrize(("heading", "sign"), [("sediment", 1), ("", -1), ("N/S", -1), ("Hemisphere", -1)])
def test_only_a_column_of_hemispheres_sets_the_hemisphere(file, heading, sign):
    ring = [(50, 4), (50, 4.01), (50.01, 4.01), (50.01, 4)]
    area = wk.read_area(file(f"lat,{heading},lon\n" + "".join(f"{lat},S,{lon}\n" for lat, lon in ring)))
    expected = wk.read_area(file("lat,lon\n" + "".join(f"{sign * lat},{lon}\n" for lat, lon in ring)))
    assert area.crs == expected.crs


@pytest.mark.parametrize(
    "content",
    [
        "Nr,Nord,Ost\n" + "".join(f"{n},{y},{x}\n" for n, (x, y) in enumerate(SQUARE)),
        "".join(f"{n},{x},{y}\n" for n, (x, y) in enumerate(SQUARE)),
    ],
)
def test_a_hint_offers_the_columns_that_there_is_evidence_for(file, content):
    assert followed(file(content), "which columns", wk.read_layout).tolist() == SQUARE


def test_a_hint_offers_no_column_without_evidence(file):
    with pytest.raises(wk.InputError, match=r"columns=\{'x': \.\.\., 'y': 'northing'\}"):
        wk.read_layout(file("depth,northing,b\n" + rows(SQUARE, "40,")))


@pytest.mark.parametrize("title", ["Easting and northing", "# x and y are metres", "% drawn by hand"])
@pytest.mark.parametrize("headings", ["name x y", "# name x y"])
def test_a_title_is_not_taken_for_the_headings(file, title, headings):
    content = f"{title}\n{headings}\n" + rows(SQUARE, "T,").replace(",", " ")
    assert wk.read_layout(file(content)).tolist() == SQUARE


def test_a_lone_n_beside_a_fuller_name_is_a_count(file):
    assert wk.read_layout(file("n,x,y\n" + rows(SQUARE, "7,"))).tolist() == SQUARE


@pytest.mark.parametrize("middle", [(-9, 55), (-124, 44)])
def test_latitude_before_longitude_is_asked_about(file, middle):
    lon, lat = middle
    area = wk.read_area(shapely.Point(middle).buffer(0.01), coordinates="lonlat")
    path = file(f"{lat} {lon}\n{lat + 0.002} {lon}\n")
    with pytest.raises(wk.InputError, match="x and y") as caught:
        wk.read_layout(path, area, coordinates="lonlat")
    xy = wk.read_layout(path, area, coordinates="lonlat", **hints(caught.value)[0])
    np.testing.assert_allclose(xy, [[0, 0], [0, 222]], atol=1)


def test_real_layout_with_latitude_first(inputs):
    area = wk.read_area(inputs / "faults" / "lease_lonlat.csv")
    path = inputs / "faults" / "layout_lat_lon.txt"
    options = {}
    for question in ("degrees or in metres", "other order"):
        with pytest.raises(wk.InputError, match=question) as caught:
            wk.read_layout(path, area, **options)
        options |= hints(caught.value)[0]
    assert area.shape.centroid.distance(shapely.Point(wk.read_layout(path, area, **options)[0])) < 1


def test_real_yaml_is_named_and_its_remedy_works(inputs):
    path = inputs / "faults" / "site.yaml"
    with pytest.raises(wk.InputError, match="is YAML.*yaml.safe_load.*DataFrame"):
        wk.read_area(path)
    (boundary,) = pytest.importorskip("yaml").safe_load(path.read_text())["boundaries"]["polygons"]
    assert wk.read_area(pd.DataFrame({"x": boundary["x"], "y": boundary["y"]})).size == 2e6
