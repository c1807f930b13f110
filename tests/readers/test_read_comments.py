"""What comments say of units, datums and gaps. A declaration is followed, and a passing remark changes nothing."""

import numpy as np
import pandas as pd
import pyproj
import pytest
import shapely
import xarray as xr

import wec_kit as wk

FOOT = 0.3048
UTM = "EPSG:32630"
AREA = wk.Area(shapely.box(500_000, 6_000_000, 502_000, 6_002_000), crs=UTM)
X, Y = (
    each.ravel()
    for each in np.meshgrid(np.arange(499_600, 502_401, 200), np.arange(5_999_600, 6_002_401, 200))
)
DEPTH = 50 + (X - 501_000) / 100
SOUNDINGS = {"x": X, "y": Y, "depth": DEPTH}
WAVES = {"Hs": [1, 2, 3], "Tp": [8, 9, 10], "Dir": [3, 3, 3]}
SQUARE = {"x": [0, 1000, 1000, 0], "y": [0, 0, 1000, 1000]}
BOX = """v -2 -2 -2\nv 2 -2 -2\nv 2 2 -2\nv -2 2 -2\nv -2 -2 0\nv 2 -2 0\nv 2 2 0\nv -2 2 0
f 1 4 3 2\nf 1 2 6 5\nf 2 3 7 6\nf 3 4 8 7\nf 4 1 5 8\n"""


@pytest.fixture
def table(tmp_path):
    def write(columns, above="", below=""):
        path = tmp_path / "table.csv"
        path.write_text(f"{above}\n{pd.DataFrame(columns).to_csv(index=False)}{below}\n")
        return path

    return write


def middle(depths):
    return float(depths.interp(x=501_000, y=6_001_000))


def mean_hs(path, **arguments):
    climate = wk.read_climate(path, **arguments)
    return float(np.average(climate.hs, weights=climate.probability))


def hull_volume(tmp_path, comment):
    path = tmp_path / "box.obj"
    path.write_text(f"# {comment}\n{BOX}")
    return wk.read_hull(path).volume


@pytest.mark.parametrize(
    "remark",
    [
        "Vertical uncertainty in cm",
        "Depth accuracy in cm",
        "Transducer depth in feet: 3",
        "Soundings in fathoms converted to metres",
        "Depths in metres. Original soundings in fathoms",
        "Positions accuracy in feet",
        "Depths in Point Reyes channel",
        "Grid spacing in km",
    ],
)
def test_a_passing_remark_leaves_depths_as_they_are(table, remark):
    assert middle(wk.read_depths(table(SOUNDINGS, f"# {remark}"), AREA)) == pytest.approx(50)


@pytest.mark.parametrize(
    "remark",
    [
        "Hs accuracy in cm",
        "Hs resolution [cm]",
        "Hs max in ft",
        "Data recorded in Scotland",
        "Data in UTC",
        "Water depth in feet",
        "Sensor height in ft: 12",
        "Hs in feet converted to metres",
        "time units: hours since 1970",
        "Units: m, s, deg",
        "Wind direction in radians",
    ],
)
def test_a_passing_remark_leaves_waves_as_they_are(table, remark):
    plain = wk.read_climate(table(WAVES))
    remarked = wk.read_climate(table(WAVES, f"# {remark}"))
    for name in ("hs", "tp", "direction"):
        np.testing.assert_array_equal(getattr(remarked, name), getattr(plain, name))


@pytest.mark.parametrize("remark", ["Positions accuracy in feet", "Horizontal error in cm", "Depths in feet"])
def test_a_passing_remark_leaves_an_area_as_it_is(table, remark):
    assert wk.read_area(table(SQUARE, f"# {remark}")).size == pytest.approx(1e6)


@pytest.mark.parametrize("remark", ["Mass units: kg", "Tolerance units: mm", "Texture coordinates in pixels"])
def test_a_passing_remark_leaves_a_hull_as_it_is(tmp_path, remark):
    assert hull_volume(tmp_path, remark) == pytest.approx(32)


@pytest.mark.parametrize("place", ["above", "below"])
@pytest.mark.parametrize(
    "declaration",
    [
        "Depths in feet",
        "All depths are in feet below MLLW",
        "Z_UNITS=FEET",
        "All measurements in feet",
        "Depth units: ft",
    ],
)
def test_a_declared_unit_of_depth_is_followed_and_reported(table, declaration, place):
    depths = wk.read_depths(table(SOUNDINGS, **{place: f"# {declaration}"}), AREA)
    assert middle(depths) == pytest.approx(50 * FOOT)
    assert "converted from" in depths.attrs["comment"]


@pytest.mark.parametrize("place", ["above", "below"])
@pytest.mark.parametrize("declaration", ["Hs in feet", "Units: ft, s", "Wave heights are given in feet"])
def test_a_declared_unit_of_height_is_followed_and_reported(table, declaration, place):
    path = table(WAVES, **{place: f"# {declaration}"})
    assert mean_hs(path) == pytest.approx(2 * FOOT)
    assert "converted from" in wk.read_climate(path).description


def test_a_comment_may_give_the_unit_of_directions_without_their_heading(table):
    in_degrees = wk.read_climate(table(WAVES | {"Dir": np.degrees(3)}))
    in_radians = wk.read_climate(table(WAVES, "# Directions in radians"))
    np.testing.assert_allclose(in_radians.direction, in_degrees.direction)


def test_a_labelled_row_of_units_above_the_headings(table):
    assert mean_hs(table(WAVES, "# Units: ft, s, deg")) == pytest.approx(2 * FOOT)


def test_each_field_of_a_header_has_its_own_unit(table):
    path = table(SOUNDINGS | {"x": X / FOOT, "y": Y / FOOT}, "# XY_UNITS=FEET Z_UNITS=METERS")
    assert middle(wk.read_depths(path, AREA)) == pytest.approx(50)


def test_a_declared_unit_of_an_area_is_followed_and_reported(table):
    area = wk.read_area(table(SQUARE, "# Coordinates in feet"))
    assert area.size == pytest.approx(1e6 * FOOT**2)
    assert "converted from feet" in area.description


def test_a_column_of_units_is_heeded(table):
    assert middle(wk.read_depths(table(SOUNDINGS | {"Depth units": "ft"}), AREA)) == pytest.approx(50 * FOOT)
    assert mean_hs(table(WAVES | {"Units": "ft"})) == pytest.approx(2 * FOOT)
    with pytest.raises(wk.InputError, match="different units"):
        mean_hs(table(WAVES | {"Units": ["ft", "m", "m"]}))


def test_a_unit_in_a_long_name_is_heeded(tmp_path):
    bed = xr.DataArray(pd.Series(DEPTH, pd.MultiIndex.from_arrays([Y, X], names=["y", "x"])).unstack())
    bed.assign_attrs(long_name="Water depth in feet").to_dataset(name="depth").to_netcdf(tmp_path / "bed.nc")
    assert middle(wk.read_depths(tmp_path / "bed.nc", AREA)) == pytest.approx(50 * FOOT)


def test_a_doubtful_unit_warns_and_the_heading_settles_it(table):
    remark = "# Original soundings in fathoms"
    with pytest.warns(wk.AccuracyWarning, match=r"not applied.*'depth \(m\)'"):
        assert middle(wk.read_depths(table(SOUNDINGS, remark), AREA)) == pytest.approx(50)
    settled = table({"x": X, "y": Y, "depth (m)": DEPTH}, remark)
    assert middle(wk.read_depths(settled, AREA)) == pytest.approx(50)


def test_two_declared_units_are_refused(table):
    with pytest.raises(wk.InputError, match="two different units"):
        wk.read_depths(table(SOUNDINGS, "# Depths in feet\n# Depths in fathoms"), AREA)


@pytest.mark.parametrize("heading", ["Depth (corrected)", "Depth (MBES)"])
def test_a_remark_in_a_heading_is_no_unit(table, heading):
    path = table({"Easting (approx.)": X, "Northing (approx.)": Y, heading: DEPTH})
    assert middle(wk.read_depths(path, AREA)) == pytest.approx(50)


@pytest.mark.parametrize(
    ("heading", "degrees"), [("Dir (avg)", 27), ("Dir (total)", 27), ("Dir (tens of degrees)", 270)]
)
def test_brackets_after_a_direction(table, heading, degrees):
    waves = {"Hs": [1, 2], "Tp": [8, 9]}
    expected = wk.read_climate(table(waves | {"Dir": degrees}))
    np.testing.assert_allclose(wk.read_climate(table(waves | {heading: 27})).direction, expected.direction)


def test_a_column_is_not_offered_for_confirmation_if_its_unit_would_be_refused(table):
    with pytest.raises(wk.InputError, match="brasses"):
        wk.read_depths(table({"x": X, "y": Y, "Fond (brasses)": DEPTH}), AREA)


def test_cf_attributes_in_a_text_header_unpack_the_values(table):
    header = "# Hs:scale_factor = 0.01\n# Hs:_FillValue = 2500"
    assert mean_hs(table(WAVES | {"Hs": [100, 2500, 300]}, header)) == pytest.approx(2)
    packed = table(SOUNDINGS | {"depth": 10 * DEPTH}, "# depth:scale_factor = 0.1")
    assert middle(wk.read_depths(packed, AREA)) == pytest.approx(50)


@pytest.mark.parametrize(("heading", "on_land"), [("Land", 1), ("is_land", True), ("sea_mask", 0)])
def test_a_column_that_marks_land_leaves_a_gap(table, heading, on_land):
    is_land = X > 501_500
    mask = is_land if on_land else ~is_land
    path = table(SOUNDINGS | {heading: mask.astype(type(on_land))})
    with pytest.warns(wk.AccuracyWarning, match="no depths for"):
        depths = wk.read_depths(path, AREA)
    assert AREA.within_depths(depths, 1, 100).size == pytest.approx(2000 * 1400, rel=0.02)


@pytest.mark.parametrize(
    ("datum", "code", "corner"),
    [
        ("ED50", "EPSG:4230", (-3, 54)),
        ("OSGB 1936", "EPSG:4277", (-3, 54)),
        ("NAD27", "EPSG:4267", (-124, 44)),
    ],
)
def test_an_old_datum_is_shifted(table, datum, code, corner):
    lon, lat = (corner + np.array([[0, 0], [0.02, 0], [0.02, 0.02], [0, 0.02]])).T
    area = wk.read_area(table({"lon": lon, "lat": lat}, f"# Datum: {datum}"))
    expected = pyproj.Transformer.from_crs(code, area.system, always_xy=True).transform(lon, lat)
    np.testing.assert_allclose(area.bounds[0], np.min(expected, axis=1), atol=0.01)
    unshifted = pyproj.Transformer.from_crs("EPSG:4326", area.system, always_xy=True).transform(lon, lat)
    assert np.abs(np.subtract(expected, unshifted)).max() > 50


def test_two_datums_warn_until_the_system_is_given(table):
    path = table({"lon": [-3, -2.98, -2.98], "lat": [54, 54, 54.02]}, "# Converted from ED50 to WGS84")
    with pytest.warns(wk.AccuracyWarning, match='coordinates="lonlat"'):
        taken = wk.read_area(path)
    assert wk.read_area(path, coordinates="lonlat").system == taken.system
