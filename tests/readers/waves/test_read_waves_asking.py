"""What a series' file says is heeded, what it leaves open is asked, and each hint works when it is followed."""

import ast
import gzip
import re
import warnings

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import wec_kit as wk
from wec_kit.waves.spectra import bearing_from_direction

pytestmark = pytest.mark.filterwarnings("ignore:.*does not cover the seasons")
DAYS = ["2020-01-01", "2020-01-02", "2020-01-03"]
RECORDS = xr.Dataset({"hs": ("time", [1, 3]), "tp": ("time", [9, 9])})


def summary(climate):
    bearing = bearing_from_direction(climate.main_direction)
    return pytest.approx((climate.mean_hs, climate.mean_tp, bearing), rel=1e-3)


def table(heading, values, above=""):
    """Three days with Hs 2 m and Tp 9 s, and one more column."""
    rows = [f"{day},2,9,{value}\n" for day, value in zip(DAYS, np.broadcast_to(values, 3))]
    return f"{above}time,Hs,Tp,{heading}\n" + "".join(rows)


@pytest.fixture
def read(tmp_path):
    def read(content, **options):
        if isinstance(content, pd.DataFrame):
            content = content.to_csv(index=False)
        if isinstance(content, str):
            (tmp_path / "waves.csv").write_text(content, encoding="utf-8")
            content = tmp_path / "waves.csv"
        return wk.read_climate(content, **options)

    return read


@pytest.fixture
def follow(read):
    """The climates that the hints in a message lead to. Those must come without another question."""

    def follow(content, message, **options):
        with pytest.raises((wk.InputError, wk.AccuracyWarning), match=message) as caught:
            read(content, **options)
        hints = re.findall(
            r"""\b(columns|directions|site|seasons|period)=(\{.*?\}|".*?"|'.*?')""", str(caught.value)
        )
        return [
            read(content, **options | {name: ast.literal_eval(value)})
            for name, value in hints
            if "..." not in value
        ]

    return follow


@pytest.mark.parametrize(
    ("heading", "values", "bearing"),
    [
        ("Dmd", 20, 20),
        ("Wellenrichtung", 20, 20),
        ("Kurs [°]", 20, 20),
        ("Kurs (rad)", np.radians(20), 20),
        ("Kurs", [300, 999, 301], 300),
        ("Kurs", ["E", "E", "ENE"], 90),
        ("Swell direction", 300, 300),
        ("WDIR", 300, 300),
    ],
)
def test_a_column_that_might_be_the_direction(follow, heading, values, bearing):
    used, left_out = follow(table(heading, values), "The columns are 'time', 'Hs', 'Tp'")
    assert summary(used) == (2, 9, bearing)
    assert "no directions" in left_out.description


@pytest.mark.parametrize(
    ("heading", "values"),
    [
        ("Wind direction", 300),
        ("WSPD,WDIR", "8,300"),
        ("Directional spread (deg)", 45),
        ("Water (°C)", 18),
        ("Air (deg F)", 65),
        ("depth", 67.7),
        ("Tm01", 7),
        ("baro", [1013, 998, 1020]),
        ("seq", [101, 102, 103]),
        ("GST", 99.0),
        ("MWD", 999),
    ],
)
def test_a_column_that_cannot_be_the_direction_draws_no_warning(read, heading, values):
    assert "no directions" in read(table(heading, values)).description


def test_a_column_that_might_be_tp(read):
    content = "time,Hs,Tz,Tm01,Tmax,SST,Gipfel\n1,2,7,7.8,11,12,10\n"
    with pytest.warns(wk.AccuracyWarning, match="but 'Gipfel' might be Tp"):
        read(content)
    assert read(content, columns={"period": "Gipfel"}, period="tp").mean_tp == 10
    assert read(content, columns={"period": "Tz"}, gamma=1).mean_tp == pytest.approx(7 * 1.408, rel=1e-3)


def test_a_variable_that_might_be_the_direction(follow):
    data = xr.Dataset(
        {"hs": ("time", [2, 2]), "tp": ("time", [9, 9]), "v7": ("time", [20, 20], {"units": "degree"})}
    )
    used, left_out = follow(data, "'v7' might be one")
    assert summary(used) == (2, 9, 20) and summary(left_out) == (2, 9, 270)


@pytest.mark.parametrize("first", [DAYS, [1, 2, 3]], ids=["dated", "like a matrix"])
def test_unknown_headings_are_listed_and_the_hints_add_up(read, follow, first):
    frame = pd.DataFrame({"Zeit": first, "Höhe": 2, "Dauer": 9, "Kurs": 300})
    with pytest.raises(
        wk.InputError, match=r"'Zeit', 'Höhe', 'Dauer', 'Kurs'.*\{'hs': \.\.\., 'period': \.\.\.\}"
    ):
        read(frame)
    with pytest.raises(wk.InputError, match="no column 'Hoehe'. It has: 'Zeit'"):
        read(frame, columns={"hs": "Hoehe", "period": "Dauer"})
    named = {"hs": "Höhe", "period": "Dauer", "weight": None}
    assert summary(follow(frame, "might be one", columns=named, period="tp")[0]) == (2, 9, 300)


@pytest.mark.parametrize(
    ("content", "message", "heights"),
    [
        (table("Hm0", 3), "could be the hs", [2, 3]),
        (table("Sensor direction", 30), "could be something else", [2, 2]),
        (table("Dir (deg anticlockwise)", 30), "leaves open", [2, 2, 2]),
        (table("Dir", 30, "# SWAN 41\n"), "SWAN's default", [2, 2, 2]),
        ("Hs,Period\n2,9\n", "which period", [2, 2, 2]),
        ("time,Hs,Tp,probability\n2020-01-01,1,9,0.75\n2020-01-02,5,9,0.25\n", "is not used", [2, 3]),
        ("time,Hs,Tp,Hs_QC,Tp_QC\n1,1,8,1,1\n2,4,9,4,1\n3,7,14,1,4\n", "what the codes", [1, 4]),
        ("time,Hs,Tp\n2020-01-01,1,9\n2020-01-01,3,9\n", "repeats its times", [2]),
        ("time,Hs,Tp\nyesterday,1,9\ntoday,3,9\n", "line 2: 'yesterday' is no date", [2]),
        (RECORDS.assign(dir=300), "not on the records", [2]),
        (
            RECORDS.assign(q7=("time", [1, 4], {"flag_meanings": "good bad", "flag_values": [1, 4]})),
            "is about",
            [1, 2],
        ),
        ("Hs,Tp,Dir\n" + "".join(f"2,9,{2900 + n}\n" for n in range(9)), "off the compass", [2]),
    ],
)
def test_each_hint_works(follow, content, message, heights):
    assert [climate.mean_hs for climate in follow(content, message)] == pytest.approx(heights)


@pytest.mark.parametrize(("days", "hints"), [(30, 1), (456, 2)])
def test_equal_seasons_are_offered_only_if_there_are_four(follow, days, hints):
    frame = pd.DataFrame({"time": pd.date_range("2019-12-01", periods=days), "Hs": 2, "Tp": 9})
    with warnings.catch_warnings(action="error", category=wk.AccuracyWarning):
        assert len(follow(frame, "seasons evenly")) == hints


@pytest.mark.parametrize(
    "content",
    [
        "#name;standard_name;long_name;units\n#A;sea_surface_wave_significant_height;-;cm\n"
        "#B;sea_surface_wave_period_at_variance_spectral_density_maximum;-;s\n"
        "#C;sea_surface_wave_to_direction;-;degree\ntime,A,B,C\n2020-01-01,200,9,120\n2020-01-02,200,9,120\n",
        "# Hs: significant wave height [cm]\n# Dir = sea_surface_wave_to_direction\nHs Tp Dir\n200 9 120\n",
        "% Column 1: A - significant wave height in feet\n% Tp: period of maximum energy\nA;Tp;Dir\n6.5617;9;300\n",
        '# Hs:units = "mm"\nHs,Tp,Dir\n2000,9,300\n',
        "# Units: Hs in cm, depth in ft\nHs,Tp,Dir\n200,9,300\n",
        "# Hs in m, depth in ft\nHs (spectral),Tp (sec.),Dir (ºN)\n2,9,300\n",
        "cm,s,deg\nHs,Tp,Dir\n200,9,300\n",
        "Hs,Tp,Dir\nm,s,degree\ntotal,peak,going to\n2,9,120\n",
        "Wave heights in centimetres\nHs,Tp,Dir\n200,9,300\n",
        "Hs,Tp,Dir\ndm,ms,radians\n20,9000,5.236\n",
        "Hs (dm),fp (1/min),Dir (Grad)\n20,6.6667,300\n",
        "Wave height (Hs in cm);fp (rad/s);Dir (degrees wrt TN)\n200;0.69813;300\n",
        "# Hs was measured 10 km offshore, from 1990 to 2020\n# Directions are those from which waves travel\n"
        "# Wind and current directions are going towards\nHs,Tp,Dir\n2,9,300\n",
    ],
)
def test_names_and_units_are_heeded_wherever_they_stand(read, content):
    assert summary(read(content)) == (2, 9, 300)


@pytest.mark.parametrize(
    "content",
    [
        "Hs (brasses),Tp\n2,9\n",
        "Hs,Tp\nbrasses,s\n2,9\n",
        "Hs,Tp (m)\n2,9\n",
        "Hs,Tp,Dir\nm,s,Strich\n2,9,300\n",
        "# Hs: units = brasses\nHs,Tp\n2,9\n",
        "# Hs: wave height [brasses]\nHs,Tp\n2,9\n",
        "# Hs [cm]\nHs (m),Tp\n2,9\n",
        xr.Dataset({"hs": ("time", [2], {"units": "brasses"}), "tp": ("time", [9])}),
    ],
)
def test_a_unit_that_is_not_understood_or_is_contradicted_stops_the_reader(read, content):
    with pytest.raises(wk.InputError, match="cannot convert|two different units"):
        read(content)


@pytest.mark.parametrize(
    "content",
    [
        table("Dir", 120, "# Directions are those towards which the waves travel\n"),
        table("Dir", 120, "# 0 means waves heading north\n"),
        table("Dir", 120, "# Dir: degrees, going to\n"),
        table("Dir", 120, "Winds are coming from, wave directions are going to\n"),
        table("Dir", 120) + "# Oceanographic convention\n",
        xr.Dataset({"hs": 2, "tp": 9, "dir": ((), 120, {"comment": "direction of propagation"})}),
        xr.Dataset({"hs": 2, "tp": 9, "dir": 120}, attrs={"Directional_convention": "cartesian"}),
    ],
)
def test_a_comment_on_where_the_waves_go(follow, content):
    bearings = [bearing_from_direction(each.main_direction) for each in follow(content, "but the file says")]
    assert bearings == pytest.approx([120, 300, 150])


def test_a_series_with_no_headings_is_not_taken_for_a_matrix(read):
    with pytest.raises(wk.InputError, match="no row with a heading"):
        read(table("Dir", 300).split("\n", 1)[1])


def test_a_flag_of_another_column_drops_nothing(read):
    assert read("time,Hs,Tp,TEMP,TEMP_QC\n1,1,8,9,1\n2,3,9,9,4\n").mean_hs == 2


def buoy(latitude, longitude=-4.3):
    """Two hundred hours, with Hs 1 m in the first half and 3 m in the second."""
    times = pd.date_range("2020-01-01", periods=200, freq="h")
    return pd.DataFrame(
        {"time": times, "lat": latitude, "lon": longitude, "Hs": np.repeat([1, 3], 100), "Tp": 9}
    )


JITTER = 51 + np.random.default_rng(0).normal(0, 3e-4, 200).round(5)


@pytest.mark.parametrize(
    "frame",
    [
        buoy(JITTER),
        buoy(JITTER.round(3)),
        buoy(np.where(np.arange(200) % 9, JITTER, 9999)),
        buoy(np.where(np.arange(200) % 9, JITTER, -99.9)),
        buoy(np.where(np.arange(200) % 9, JITTER, np.nan)),
        buoy(np.where(np.arange(200) % 9, JITTER, 0), np.where(np.arange(200) % 9, -4.3, 0)),
        buoy(np.where(np.arange(200) == 7, 53.2, JITTER)),
        buoy(JITTER, np.resize([179.9999, -179.9999], 200)),
        buoy(JITTER.round(3)).drop(columns="time").assign(lat=JITTER),
    ],
    ids=["jitter", "rounded", "9999", "-99.9", "empty", "no fix", "a false fix", "date line", "undated"],
)
def test_a_moored_buoy_is_one_site(read, frame):
    assert "200 of 200 records" in read(frame).description


def test_sites_keep_all_their_records(read, follow):
    first = buoy(JITTER).assign(Hs=1)
    two_buoys = pd.concat([first, buoy(JITTER + 0.5).assign(Hs=3)]).sort_values("time", kind="stable")
    two_points = pd.concat([buoy(51).assign(Hs=1), buoy(51.001).assign(Hs=3)])
    for frame in (two_buoys, two_points):
        assert read(frame, site=1).mean_hs == 3 and "200 of 200" in read(frame, site=1).description
    moved = buoy(JITTER + np.repeat([0, 0.5], 100))
    assert [each.mean_hs for each in follow(moved, "more than one point")] == pytest.approx([1, 2])
    assert follow(buoy(np.linspace(51, 52, 200)), "drifts by 1°")[0].mean_hs == pytest.approx(2)
    assert read(moved.assign(station=np.repeat(["A", "B"], 100)), site="B").mean_hs == 3
    assert read(moved.assign(Ort=np.repeat(["A", "B"], 100)), columns={"site": "Ort"}, site="B").mean_hs == 3


@pytest.mark.parametrize(
    ("heading", "form"),
    [
        *[("time", form) for form in ("%Y-%m-%d-%H", "%Y/%m/%d %H:%M:%S", "%Y%m%dT%H%M", "%Y%m%d%H%M%S")],
        *[("time", form) for form in ("%d.%m.%y %H:%M", "%d-%b-%Y %H:%M", "%a %b %d %H:%M:%S UTC %Y")],
        *[("time", form) for form in ("%H:%M %d/%m/%Y", "%d %B %Y %Hh%M", "%d/%m/%Y %H:%M +01:00")],
        ("Zeitpunkt", "%d.%m.%Y %H:%M"),
        ("", "%Y-%m-%d %H:%M"),
        ("Time,Date", "%H:%M,%d.%m.%Y"),
        ("Date,Hour", "%Y%m%d,%H"),
        ("Date,Time", "%m/%d/%Y,%H%M"),
        ("mm,hh,DD,MM,YYYY", "%M,%H,%d,%m,%Y"),
    ],
)
def test_spellings_of_dates(read, heading, form):
    """Three-hourly records of 1 m, and as many hourly ones of 5 m, have a mean of 2 m only if they are dated."""
    times = [
        *pd.date_range("2020-01-10", periods=90, freq="3h"),
        *pd.date_range("2020-07-11", periods=90, freq="h"),
    ]
    rows = "".join(f"{time.strftime(form)},{1 if time.month < 7 else 5},10\n" for time in times)
    assert read(f"{heading},Hs,Tp\n{rows}").mean_hs == pytest.approx(2, rel=2e-2)


def test_a_spreadsheet_leaves_out_the_time_at_midnight(read):
    content = "time,Hs,Tp\n13/01/2020,1,9\n13/01/2020 01:00,2,9\n13/01/2020 02:00,3,9\n"
    assert "weighted by their intervals" in read(content).description


@pytest.mark.parametrize(
    ("name", "bearing"),
    [
        ("nora3.csv", 300),
        ("aodn.csv", 300),
        ("dotted_dates.csv", 300),
        ("position_9999.txt", 300),
        ("data_mode.nc", 300),
        ("ww3_log10.nc", 300),
        ("ecmwf_36_directions.nc", 300),
    ],
)
def test_the_second_set_of_faults(inputs, name, bearing):
    climate = wk.read_climate(inputs / "faults" / f"waves_{name}")
    assert climate.mean_hs == pytest.approx(2, abs=0.03)
    assert bearing_from_direction(climate.mean_direction) == pytest.approx(bearing, abs=2)


def test_the_fault_with_an_unknown_direction(inputs, follow):
    used, _ = follow(inputs / "faults" / "waves_dmd.csv", "'Dmd' might be one")
    assert bearing_from_direction(used.mean_direction) == pytest.approx(300, abs=2)


@pytest.mark.parametrize(
    ("values", "bearing"), [([10, -99, -99], 10), ([-99.9, -99.9, 10], 10), ([-99, -99, -101], 260)]
)
def test_a_negative_code_is_no_direction(read, values, bearing):
    assert summary(read(table("MWD", values))) == (2, 9, bearing)


def test_an_unknown_unit_in_a_comment_is_warned_of(read):
    with pytest.warns(wk.AccuracyWarning, match="'pies'"):
        read(table("MWD", 270, "# Hs in pies\n"))
    for prose in ("Hs in the North Sea", "Buoy 4 gives Hs in deep water", "Hs in Biscay"):
        assert summary(read(table("MWD", 270, f"# {prose}\n"))) == (2, 9, 270)


def test_decimetres_after_a_name(read):
    assert read("Hs_dm,Tp\n20,9\n").mean_hs == pytest.approx(2)


def test_a_radar_is_no_radian(read):
    assert read("# fp: from the radar\nHs,fp\n2,0.1\n").mean_tp == pytest.approx(10)


def test_attributes_in_any_letter_case(read):
    data = RECORDS.assign(hs=RECORDS.hs.assign_attrs(Units="ft"))
    data["time"] = ("time", [0, 1], {"UNITS": "hours since 2020-01-01"})
    climate = read(data)
    assert climate.mean_hs == pytest.approx(2 * 0.3048)
    assert "intervals" in climate.description


@pytest.mark.parametrize("content", [bytes(50), b"\xef\xbb\xbf", gzip.compress(b"", mtime=0)])
def test_a_file_with_no_text_is_empty(tmp_path, content):
    (tmp_path / "waves.csv").write_bytes(content)
    with pytest.raises(wk.InputError, match="is empty"):
        wk.read_climate(tmp_path / "waves.csv")
