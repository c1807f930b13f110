"""Series and spectra: what decides their directions, which records count, and for how much."""

import json
import sys
import tracemalloc
import warnings

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from hypothesis import given, settings
from hypothesis import strategies as st

import wec_kit as wk
from wec_kit.waves.spectra import bearing_from_direction

pytestmark = pytest.mark.filterwarnings("ignore:.*does not cover the seasons")
CF = {
    "hs": "sea_surface_wave_significant_height",
    "tp": "sea_surface_wave_period_at_variance_spectral_density_maximum",
    "from": "sea_surface_wave_from_direction",
    "to": "sea_surface_wave_to_direction",
}


def summary(climate):
    return pytest.approx(
        (climate.mean_hs, climate.mean_tp, bearing_from_direction(climate.main_direction)), rel=2e-3
    )


@pytest.fixture
def read(tmp_path):
    def read(content, name="waves.txt", **options):
        (tmp_path / name).write_text(content)
        return wk.read_climate(tmp_path / name, **options)

    return read


def series(**variables):
    """Two records, each variable given as (values, standard name)."""
    known = {"H": ([1, 3], CF["hs"]), "P": ([8, 10], CF["tp"])} | variables
    return xr.Dataset(
        {name: ("time", values, {"standard_name": said}) for name, (values, said) in known.items()}
    )


@pytest.mark.parametrize(
    ("heading", "value"),
    [
        ("Dir (deg relative to N)", 300),
        ("Mean wave direction 0 to 360", 300),
        ("Direction clockwise from true north", 300),
        ("Wave direction (going to)", 120),
        ("sea_surface_wave_to_direction", 120),
        ("Dir to (deg)", 120),
        ("Dir (Cartesian)", -30),
    ],
)
def test_words_in_headings(read, heading, value):
    assert summary(
        read(f"Hs,Tp,Wind dir,Current direction,Swell dir,{heading},time\n2,9,10,20,30,{value},1\n")
    ) == (2, 9, 300)


def test_headings_that_leave_the_direction_open(read):
    with pytest.raises(wk.InputError, match="leaves open"):
        read("Hs,Tp,Dir (deg anticlockwise)\n2,9,30\n")
    assert summary(read("Hs,Tp,Dir (deg anticlockwise)\n2,9,-30\n", directions="cartesian")) == (2, 9, 300)
    with pytest.warns(wk.AccuracyWarning, match="'Sensor direction' is taken as the waves' direction"):
        read("Hs,Tp,Sensor direction\n2,9,30\n")
    with pytest.warns(wk.AccuracyWarning, match="SWAN's default"):
        read("% SWAN version:41\n% Time Hsig RTpeak Dir\n% [ ] [m] [sec] [degr]\n%\n20200101.000000 2 9 30\n")


def test_cf_metadata_decides_before_names():
    others = {
        "dir": ([90, 90], "direction_of_sea_water_velocity"),
        "hs": ([9, 9], "sea_surface_wind_wave_significant_height"),
        "dm": ([10, 10], "sea_surface_primary_swell_wave_from_direction"),
    }
    assert "no directions" in wk.read_climate(series(**others)).description
    assert summary(wk.read_climate(series(**others, D=([120, 120], CF["to"])))) == (2, 9, 300)
    assert summary(wk.read_climate(series(D=([120, 120], CF["to"])), directions="from")) == (2, 9, 120)


def cdip():
    data = (
        series(waveDp=([300, 300], CF["from"]))
        .rename(time="waveTime")
        .assign_coords(waveFrequency=[0.05, 0.1, 0.15])
    )
    by_frequency = {
        "waveEnergyDensity": [0, 5, 0],
        "waveMeanDirection": 3 * [250],
        "waveA1Value": 3 * [0.6],
        "waveB1Value": 3 * [0.6],
    }
    return data.assign(
        {name: (("waveTime", "waveFrequency"), [row, row]) for name, row in by_frequency.items()}
    )


def test_cdip_as_a_series_and_as_spectra():
    data = cdip()
    assert summary(wk.read_climate(data)) == (2, 9, 300)
    assert summary(wk.read_climate(data, form="spectra")) == (2, 10, 250)
    data["waveFlagPrimary"] = (
        "waveTime",
        [1, 4],
        {"flag_values": [1, 2, 4], "flag_meanings": "good not_evaluated bad"},
    )
    assert "1 flagged bad" in wk.read_climate(data, form="spectra").description
    assert (
        summary(wk.read_climate(data)) == (1, 8, 300)
        and wk.read_climate(data, columns={"flag": None}).mean_hs == 2
    )


def test_a_flag_counts_only_for_its_own_variable():
    flag = ("time", [1, 4], {"flag_values": [1, 4], "flag_meanings": "good_data bad_data"})
    data = series(TEMP=([9, 9], "sea_water_temperature")).assign(TEMP_QC=flag)
    assert wk.read_climate(data).mean_hs == 2 and wk.read_climate(data.assign(H_QC=flag)).mean_hs == 1


def test_flags_in_a_table(read):
    assert read("time,Hs,Tp,quality\n1,1,8,good\n2,9,14,BAD\n").mean_hs == 1
    with pytest.warns(wk.AccuracyWarning, match="codes in 'Hs_QC'"):
        assert read("time,Hs,Tp,Hs_QC\n1,1,8,1\n2,9,14,4\n").mean_hs == 1
    assert read("time,Hs,Tp,Hs_QC\n1,1,8,1\n2,9,14,4\n", columns={"flag": None}).mean_hs == 5


def test_one_filled_level_is_one_site_and_two_are_not():
    level = xr.DataArray([np.nan, 1, np.nan], dims="DEPTH")
    with xr.set_options(keep_attrs=True):
        assert (
            wk.read_climate(series().map(lambda each: (each * level).assign_attrs(each.attrs))).mean_hs == 2
        )
    two = xr.concat([series(), series(H=([4, 4], CF["hs"]))], pd.Index(["a", "b"], name="station"))
    with pytest.raises(wk.InputError, match="more than one point"):
        wk.read_climate(two)
    assert wk.read_climate(two, site="b").mean_hs == wk.read_climate(two, site=1).mean_hs == 4


@pytest.mark.parametrize(
    ("heading", "first", "second"), [("Station", "A", "B"), ("lat", 44.5, 45.5), ("id", 7, 8)]
)
def test_several_sites_in_a_table(read, heading, first, second):
    rows = "".join(
        f"2020-01-0{day},{site},{hs},9\n" for day in (1, 2) for site, hs in [(first, 1), (second, 3)]
    )
    with pytest.raises(wk.InputError, match="more than one point or site"):
        read(f"time,{heading},Hs,Tp\n{rows}")
    assert read(f"time,{heading},Hs,Tp\n{rows}", site=str(second)).mean_hs == 3


@pytest.mark.parametrize(
    "content",
    [
        "#YY MM DD hh mm WVHT DPD MWD\n2020 01 01 01 20 3 MM 300\n2020 01 01 01 10 3 10 MM\n"
        "2020 01 01 00 20 1 MM 300\n2020 01 01 00 10 1 8 MM\n",
        "YY MM DD hh WD WSPD WVHT DPD APD MWD\n96 01 01 00 20 5 1 8 5 300\n96 01 01 01 20 5 3 10 5 300\n",
        "time,Hm0,Peak frequency (Hz),Dp\n1,1,0.125,300\n2,3,0.1,300\n",
    ],
)
def test_layouts_of_series(read, content):
    assert summary(read(content)) == (2, 9, 300)


def test_a_hint_proposes_no_column(read):
    assert read("Hm0,Tp,weights,J\n1,8,0.9,4000\n4,12,0.1,85000\n").mean_hs == pytest.approx(1.3)
    with pytest.raises(wk.InputError, match=r"one of 'poids', 'J'.*\{'weight': \.\.\.\}"):
        read("Hm0,Tp,poids,J\n1,8,0.9,4000\n4,12,0.1,85000\n")


def test_class_labels_that_carry_their_totals(read):
    assert summary(read("Hs/Tp,6-8 | 40%,8-10 | 60%\n1-2 (70%),30,40\n2-3 (30%),10,20\n")) == (1.8, 8.2, 270)


@pytest.mark.parametrize(
    "form", ["%Y-%m-%dT%H:%MZ", "%d/%m/%Y %H:%M", "%m/%d/%Y %I:%M %p", "%Y%m%d%H", "%d.%m.%Y,%H:%M"]
)
def test_records_count_by_their_intervals_and_gaps_for_nothing(read, form):
    times = [
        *pd.date_range("2020-01-01", periods=300, freq="3h"),
        *pd.date_range("2020-07-01", periods=300, freq="h"),
    ]
    rows = "".join(f"{time.strftime(form)},{1 if time.month < 7 else 5},10\n" for time in times)
    assert read(f"date{',time' * (',' in form)},Hs,Tp\n{rows}").mean_hs == pytest.approx(2, rel=5e-3)


def test_dates_as_a_spreadsheets_numbers(read):
    days = 43831 + np.r_[np.arange(300) / 8, 180 + np.arange(300) / 24]
    rows = "".join(f"{day},{1 if day < 44000 else 5},10\n" for day in days)
    assert read(f"Date,Hs,Tp\n{rows}").mean_hs == pytest.approx(2, rel=5e-3)


def test_seasons(read):
    def days(count):
        times = pd.date_range("2019-12-01", periods=count)
        return "time,Hs,Tp\n" + "".join(
            f"{time},{4 if time.month in (12, 1, 2) else 2},10\n" for time in times
        )

    with warnings.catch_warnings(action="error"):
        assert read(days(366)).mean_hs == pytest.approx(2.5, abs=0.01)
        assert read(days(456), seasons="equal").mean_hs == pytest.approx(2.5)
        assert read(days(456), seasons="recorded").mean_hs == pytest.approx(2.8, abs=0.01)
    with pytest.warns(wk.AccuracyWarning, match="40% Dec-Feb"):
        read(days(456))


TABLE, NDBC = "Hs/Tp,5,7\n1,1,2\n2,3,4\n", "YYYY MM DD hh .050 .100 .150\n2000 01 01 00 0.00 5.00 0.00\n"


@pytest.mark.parametrize(
    ("content", "options"),
    [
        *(
            (TABLE, each)
            for each in [{"directions": "from"}, {"columns": {"hs": "a"}}, {"site": 0}, {"sheet": "a"}]
        ),
        *((TABLE, each) for each in [{"seasons": "equal"}, {"form": "spectra"}, {"form": "series"}]),
        *((NDBC, each) for each in [{"directions": "nonsense"}, {"directions": "from"}, {"period": "tp"}]),
        *((NDBC, each) for each in [{"gamma": 2}, {"site": 1}, {"columns": {"hs": "a"}}, {"sheet": "a"}]),
    ],
)
def test_an_argument_that_cannot_apply_is_refused(read, content, options):
    read(content)
    with pytest.raises(wk.InputError):
        read(content, **options)


def test_ndbc_spectra_with_gaps_and_with_their_directions(read, tmp_path):
    assert summary(read(NDBC + "2000 01 01 01 999.00 999.00 999.00\n", "41010w2000.txt")) == (2, 10, 270)
    assert len(read(NDBC, spreading=10).direction) == 36
    for letter, value in [("d", 120), ("j", 85)]:
        (tmp_path / f"41010{letter}2000.txt").write_text(NDBC.replace("0.00 5.00 0.00", f"{value} " * 3))
    assert summary(read(NDBC, "41010w2000.txt")) == (2, 10, 120)
    with pytest.raises(wk.InputError, match="holds NDBC's directions"):
        wk.read_climate(tmp_path / "41010d2000.txt")
    live = "#YY  MM DD hh mm Sep_Freq  < spec_1 (freq_1) ... >\n2020 06 08 03 50 0.2 0.0 (0.05) 5.0 (0.10) 0.0 (0.15)\n"
    assert summary(read(live)) == (2, 10, 270)


def one_peak(bearing):
    """Hs 2 m and Tp 10 s [m²/Hz/degree], in the bin at `bearing` of 24."""
    return np.outer([0, 5, 0], np.arange(0, 360, 15) == bearing % 360) / 15


@pytest.mark.parametrize(
    ("name", "axes", "scale", "units", "attributes", "bearing"),
    [
        ("efth", ("freq", "dir"), 1, "", {}, 300),
        ("efth", ("freq", "dir"), 1, "m2/Hz/degree", {"standard_name": CF["to"]}, 120),
        ("efth", ("frequency", "direction"), 180 / np.pi, "m2 s rad-1", {}, 120),
        (
            "density",
            ("frequency", "direction"),
            180 / np.pi,
            "m2 s rad-1",
            {"standard_name": CF["from"], "units": "radians"},
            300,
        ),
    ],
    ids=["wavespectra", "going to", "WAVEWATCH III", "SWAN"],
)
def test_spectra_in_netcdf(tmp_path, name, axes, scale, units, attributes, bearing):
    angles = np.arange(0, 360, 15.0) * (np.pi / 180 if "units" in attributes else 1)
    said = {"units": units, "standard_name": "sea_surface_wave_directional_variance_spectral_density"}
    coords = {axes[0]: [0.05, 0.1, 0.15], axes[1]: (axes[1], angles, attributes)}
    xr.Dataset({name: (("time", *axes), [scale * one_peak(bearing)], said)}, coords).to_netcdf(
        tmp_path / "a.nc"
    )
    assert summary(wk.read_climate(tmp_path / "a.nc")) == (2, 10, 300)
    assert summary(wk.read_climate(tmp_path / "a.nc", directions="towards")) == (2, 10, (bearing + 180) % 360)


def test_era5_spectra_number_their_bins():
    frequency, values = 0.03453 * 1.1 ** np.arange(10, 13), np.full((1, 3, 24), np.nan)
    values[0, 1, 8] = np.log10(0.25 / (np.ptp(frequency) / 2) / np.radians(15))
    data = xr.Dataset(
        {"d2fd": (("time", "frequency", "direction"), values)},
        {"frequency": [11, 12, 13], "direction": range(1, 25)},
    )
    assert summary(wk.read_climate(data)) == (2, 1 / frequency[1], 307.5)


def lines(values):
    return "".join(" ".join(f"{each:.6g}" for each in np.atleast_1d(row)) + "\n" for row in values)


def text_formats():
    bearings, frequency = np.arange(0, 360, 15), [0.05, 0.1, 0.15]
    swan = "SWAN   1\nLONLAT\n1\n-3 46\nAFREQ\n3\n{}{}\n24\n{}QUANT\n1\nVaDens\nm2/Hz/degr\n-99\nFACTOR\n0.0001\n{}"
    moments = {"varianceDensity": [0, 5, 0], "direction": 3 * [300], "directionalSpread": 3 * [20]}
    moments |= dict.fromkeys(["a1", "b1", "a2", "b2"], 3 * [0])
    stamp = {"timestamp": "2020-01-01T00:00:00.000Z"}
    spotter = {
        "waves": [stamp | {"significantWaveHeight": 2}],
        "frequencyData": [stamp | {"frequency": frequency} | moments],
    }
    return {
        "SWAN": swan.format(lines(frequency), "NDIR", lines(bearings), lines((1e4 * one_peak(300)).round())),
        "SWAN, Cartesian": swan.format(
            lines(frequency), "CDIR", lines(bearings), lines((1e4 * one_peak(-30)).round())
        ),
        "Triaxys": "TRIAXYS BUOY DATA REPORT\nTYPE = DIRECTIONAL SPECTRUM\nDATE = 2020-01-01 00:00(UTC)\n"
        "NUMBER OF FREQUENCIES = 3\nINITIAL FREQUENCY (Hz) = 0.0625\nFREQUENCY SPACING (Hz) = 0.0375\n"
        "DIRECTION SPACING (DEG) = 15\nROWS = 0 TO 1 Hz\n"
        + lines(one_peak(300)[:, np.arange(25) % 24] * 4 / 3),
        "Spotter": json.dumps({"data": {"spotterId": "SPOT-0", **spotter}}),
    }


@pytest.mark.parametrize("name", text_formats())
def test_spectra_through_wavespectra(read, name, monkeypatch):
    pytest.importorskip("wavespectra")
    assert summary(read(text_formats()[name])) == (2, 10, 300)
    assert summary(read(text_formats()[name], directions="towards")) == (
        2,
        10,
        150 if "Cartesian" in name else 120,
    )
    monkeypatch.setitem(sys.modules, "wavespectra", None)
    with pytest.raises(ImportError, match="pip install wavespectra"):
        read(text_formats()[name])


HEADINGS = {
    "from": [
        "Dir",
        "MWD",
        "Mean wave direction (from)",
        "Dp [deg rel. to true north]",
        "coming from direction",
    ],
    "towards": ["Direction towards", "wave_to_direction", "Direction of travel", "Wave heading", "Dir (to)"],
    "cartesian": ["Cartesian direction", "theta", "Direction (CCW from east)"],
}


@settings(max_examples=150)
@given(st.data())
def test_a_climate_in_any_convention_comes_back_or_is_questioned(tmp_path_factory, data):
    def draw(*choices):
        return data.draw(st.sampled_from(choices))

    stated, bearing = draw(*HEADINGS), draw(10, 120, 300)
    degrees = {"from": bearing, "towards": (bearing + 180) % 360, "cartesian": (270 - bearing) % 360}[stated]
    columns = [
        ("time", "2020-01-01"),
        draw(("Hs", 2.5), ("Hm0 (cm)", 250), ("Significant wave height [ft]", 2.5 / 0.3048), ("VHM0", 2.5)),
        draw(("Tp", 8), ("Peak period (s)", 8), ("fp (Hz)", 0.125), ("DPD", 8)),
        (draw(*HEADINGS[stated]), degrees),
        draw(
            ("Wind direction", 45), ("CurDir", 45), ("Hs swell", 1), ("Tp_sea", 3), ("Hmax", 4), ("WDIR", 45)
        ),
    ]
    case, mark = draw(str, str.upper, str.lower), draw(",", ";", "\t")
    rows = zip(*data.draw(st.permutations(columns)))
    path = tmp_path_factory.mktemp("climate") / "a.csv"
    path.write_text(
        "\n".join(mark.join(case(str(cell)) for cell in row) for row in rows), draw("utf-8", "utf-16")
    )
    try:
        with warnings.catch_warnings(action="error", category=wk.AccuracyWarning):
            assert summary(wk.read_climate(path, seasons="recorded")) == (2.5, 8, bearing)
    except (wk.InputError, wk.AccuracyWarning):
        assert summary(wk.read_climate(path, seasons="recorded", directions=stated)) == (2.5, 8, bearing)


@pytest.mark.parametrize("spreading", [None, 10])
def test_raw_records_take_memory_in_proportion(barge, spreading):
    rng, xy = np.random.default_rng(0), [[0, 0], [90, 30]]
    records = rng.uniform(1, 4, 30_000), rng.uniform(5, 14, 30_000), 1, rng.vonmises(0.5, 4, 30_000)
    tracemalloc.start()
    farm = wk.Farm(
        barge.replace(rated_power=3e5), wk.Climate(*records, spreading=spreading), "paper", headings=0
    )
    power, peak = farm.power(xy), tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 2**28 and farm.climate.main_direction == pytest.approx(0.5, abs=0.2)
    # Few enough records are each taken exactly, so the mean of such parts is an independent answer.
    parts = (
        wk.Climate(*(np.broadcast_to(r, 30_000)[n::80] for r in records), spreading=spreading)
        for n in range(80)
    )
    if spreading is None:
        assert power == pytest.approx(
            np.mean([farm.replace(climate=each).power(xy) for each in parts]), rel=1e-3
        )


@pytest.mark.parametrize(
    ("name", "hs", "tp", "bearing"),
    [
        ("series_copernicus_draugen_202307.nc", 1.4258, None, None),
        ("spectra_ww3.nc", 0.722, None, 210),
        ("spectra_ndbc_44004w2000.txt", 1.590, None, None),
        ("faults/heading_with_to.csv", 2, 9, 270),
        ("faults/current_direction.nc", 2, 9, None),
        ("faults/spectra_going_north.nc", 2, 10, 180),
        ("faults/ndbc_direction_on_other_rows.txt", 2.5, 11, 180),
        ("faults/flagged_bad.nc", 1, 8, None),
        ("faults/weights_plural.csv", 1.3, 8.4, None),
        ("faults/swan_table.tab", 2, 9, None),
        ("faults/depth_axis.nc", 2, 9, None),
        ("faults/copernicus_partitions.nc", 2, 10, 300),
        ("faults/scatter_labels_with_totals.csv", 1.8, 8.2, None),
        ("faults/ndbc_spectral_density.txt", 2, 10, None),
    ],
)
def test_real_files_and_faults(inputs, name, hs, tp, bearing):
    climate = wk.read_climate(inputs / name, site=0 if "ww3" in name else None)
    print(climate)
    assert summary(climate) == (hs, tp or climate.mean_tp, bearing or 270)
    assert ("no directions" in climate.description) == (bearing is None)
