"""Units as CF and people spell them, against their legal definitions."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import wec_kit as wk
from wec_kit.readers.units import conversion, conversion_in_heading, known_conversion

PER_DEGREE = "m2 s/degree"


@pytest.mark.parametrize(
    ("unit", "wanted", "factor"),
    [
        *[
            (unit, "m", 1)
            for unit in ("m", "M", "metres", "Meters", "m below LAT", "m, positive down", "m (MSL)")
        ],
        *[(unit, "m", 0.3048) for unit in ("ft", "FEET", "foot")],
        *[(unit, "m", 1200 / 3937) for unit in ("US survey foot", "ftUS")],
        *[(unit, "m", 1852) for unit in ("nautical miles", "NM", "nmi")],
        ("Kilometres", "m", 1000),
        ("MM", "m", 1e-3),
        ("dm", "m", 0.1),
        ("in", "m", 0.0254),
        *[(unit, "s", 1) for unit in ("sec", "seconds", "Secs", "S")],
        ("ms", "s", 1e-3),
        *[(unit, "Hz", 1) for unit in ("s-1", "1/s", "s^-1", "HZ", "hertz", "s⁻¹")],
        *[(unit, "degree", 1) for unit in ("degT", "°", "Degree true", "degrees_true", "deg", "deg N")],
        ("radians", "degree", 180 / np.pi),
        *[(unit, PER_DEGREE, np.pi / 180) for unit in ("m2 s rad-1", "m**2 s radian**-1", "m^2/Hz/rad")],
        *[
            (unit, PER_DEGREE, 1)
            for unit in ("m2/Hz/deg", "m²/(Hz deg)", "m2.s.degree-1", "m2 per Hz per degree")
        ],
        *[(unit, "m2 s", 1) for unit in ("m*m/Hz", "meter^2 second", "m2 Hz-1")],
        ("cm2/Hz", "cm2 s", 1),
    ],
)
def test_spellings(unit, wanted, factor):
    assert conversion(unit, wanted, "a.csv") == pytest.approx(factor, rel=1e-12)


def test_a_fathom_is_six_feet():
    # Pint's is of six survey feet, which is two millionths more.
    assert conversion("fathoms", "m", "a.csv") == pytest.approx(1.8288, rel=3e-6)


@pytest.mark.parametrize(
    ("unit", "wanted"),
    [("brasses", "m"), ("s", "m"), ("m/s", "m"), ("m2", "m"), ("", "m"), ("10 m", "m"), ("m2 s", PER_DEGREE)],
)
def test_a_unit_that_is_not_understood_is_an_error(unit, wanted):
    with pytest.raises(wk.InputError, match="a.csv is in .* cannot convert"):
        conversion(unit, wanted, "a.csv")


@pytest.mark.parametrize(
    ("heading", "factor"),
    [
        *[
            (heading, 1000)
            for heading in ("x_km", "X [km]", "Easting in kilometres", "x/km", "x (UTM 30N) [km]")
        ],
        ("Depth (ft below MLLW)", 0.3048),
        ("depth_dm", 0.1),
        ("depth_in", 0.0254),
        ("range nautical miles", 1852),
        *[
            (heading, None)
            for heading in ("depth", "depth_min", "X_UTM10", "Depth (LAT)", "x (EPSG:32630)", "z []")
        ],
        *[
            (heading, None)
            for heading in ("x point", "cable depth", "x in OSGB", "depth in (LAT)", "Easting (OSGB36)")
        ],
    ],
)
def test_units_in_headings(heading, factor):
    assert conversion_in_heading(heading, "m", "a.csv") == factor


def test_brackets_hold_a_unit_a_remark_or_a_name():
    with pytest.raises(wk.InputError, match=r"'Depth \(brasses\)' is in 'brasses'"):
        conversion_in_heading("Depth (brasses)", "m", "a.csv")
    assert conversion_in_heading("Wave height (Hs)", "m", "a.csv", is_name="Hs".__eq__) is None


@given(st.text("msdegrHz°%1239-+^*/(). _", max_size=12))
def test_any_text_is_a_unit_or_not(text):
    factor = known_conversion(text, "m")
    assert factor is None or factor > 0
