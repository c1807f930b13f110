import json

import numpy as np
import pytest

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
    geodesic = pytest.importorskip("pyproj").Geod(ellps="WGS84")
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
        ("SRID=3857;POLYGON ((0 0, 500 0, 500 500, 0 0))", "not true metres"),
        ("nothing here", "no coordinates"),
    ],
)
def test_doubtful_areas_name_the_cause(file, content, message):
    with pytest.raises(wk.InputError, match=message):
        wk.read_area(file(content))


def test_real_boundary(inputs):
    area = wk.read_area(inputs / "area_famodel_boundary.csv")
    assert area.size == 31.5e6 and len(area.edges) == 5
