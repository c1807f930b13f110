"""Waves in memory give what the same data gives from a file, and each hint leads to the right value."""

import io
from functools import partial

import numpy as np
import pandas as pd
import pytest
import wavespectra
import xarray as xr
from wavespectra.construct import construct_partition, frequency

import wec_kit as wk
from wec_kit.waves.spectra import period_over_tp

FREQUENCIES = np.arange(0.03, 0.5, 0.005)
DAYS = pd.date_range("2020-01-01", periods=366, freq="D")


def bearing(climate):
    return (270 - np.degrees(climate.main_direction)) % 360


def assert_same(first, second):
    for name in ("hs", "tp", "probability", "direction"):
        assert getattr(first, name) == pytest.approx(getattr(second, name))


@pytest.fixture
def series():
    random = np.random.default_rng(0)
    ranges = {"Hm0": (1, 3), "Tp": (7, 12), "dir": (280, 320)}
    return pd.DataFrame({name: random.uniform(*span, len(DAYS)) for name, span in ranges.items()}, DAYS)


@pytest.mark.parametrize(
    "held",
    [
        lambda frame: frame,
        lambda frame: frame.tz_localize("UTC").tz_convert("US/Pacific"),
        lambda frame: frame.rename_axis("time").reset_index(),
        lambda frame: frame[frame.columns[::-1]],
        lambda frame: frame.rename_axis("time").to_xarray(),
        lambda frame: [frame[:100], frame[100:]],
        lambda frame: io.StringIO(frame.to_csv()),
        lambda frame: io.BytesIO(frame.to_csv().encode("utf-16")),
        lambda frame: {"name": "waves.csv", "content": memoryview(frame.to_csv().encode())},
    ],
)
def test_a_series_in_memory_is_the_series_on_disk(series, held, tmp_path):
    series.to_csv(tmp_path / "waves.csv", index_label="time")
    assert_same(wk.read_climate(held(series)), wk.read_climate(tmp_path / "waves.csv"))


def test_a_file_for_each_year_is_one_record(series, tmp_path):
    parts = [tmp_path / "first.csv", tmp_path / "second.csv"]
    series[:200].to_csv(parts[0])
    series[200:].to_csv(parts[1])
    assert_same(wk.read_climate(parts), wk.read_climate(series))
    with pytest.raises(wk.InputError, match="no parts of one record"):
        wk.read_climate([series, series[["Hm0", "Tp"]]])


def test_a_matrix_in_memory_either_way_round():
    counts = [[5, 1, 0], [1, 5, 1], [0, 3, 2]]
    table = pd.DataFrame(counts, pd.Index([1, 2, 3], name="Hs"), pd.Index([6, 8, 10], name="Tp"))
    assert wk.read_climate(table).mean_hs == pytest.approx(35 / 18)
    assert wk.read_climate(table.T).mean_hs == pytest.approx(35 / 18)


def test_pandas_own_classes_are_read(series):
    table = pd.crosstab(pd.cut(series.Hm0, [1, 1.5, 2, 2.5, 3]), pd.cut(series.Tp, [6, 8, 10, 12]))
    assert wk.read_climate(table).mean_hs == pytest.approx(series.Hm0.mean(), rel=0.02)


@pytest.mark.parametrize(
    "held",
    [
        lambda density: density,
        lambda density: pd.DataFrame({"JONSWAP": density.values}, pd.Index(FREQUENCIES, name="Frequency")),
        lambda density: pd.DataFrame(np.tile(density, (len(DAYS), 1)), DAYS, FREQUENCIES),
        lambda density: pd.DataFrame(np.tile(density, (len(DAYS), 1)), DAYS, FREQUENCIES).T,
        lambda density: xr.DataArray(density.values, coords={"freq": FREQUENCIES}),
    ],
    ids=["wavespectra", "MHKiT's shape", "MHKiT's NDBC", "transposed", "as the hint says"],
)
def test_spectra_in_memory(held):
    density = frequency.jonswap(FREQUENCIES, fp=0.1, hs=2)
    assert wk.read_climate(held(density)).mean_hs == pytest.approx(2, rel=0.005)


def test_wavespectras_directional_constructor():
    shape = {"freq": FREQUENCIES, "fp": 0.1, "hs": 2}
    spread = {"dir": np.arange(0, 360, 10.0), "dm": 300, "dspr": 20}
    climate = wk.read_climate(construct_partition("jonswap", "cartwright", shape, spread))
    assert (climate.mean_hs, bearing(climate)) == pytest.approx((2, 300), rel=0.005)


@pytest.mark.parametrize(
    ("name", "load", "arguments", "comes_from"),
    [
        ("ww3_via_wavespectra.nc", str, {}, 300),
        ("ww3_raw.nc", wavespectra.read_ww3, {}, 300),
        ("ndbc_raw.nc", wavespectra.read_ndbc, {}, 300),
        ("swan_stationary.sp2", str, {}, 300),
        ("row_id_series.csv", str, {}, 300),
        ("series_beside_spec.nc", str, {"form": "spectra"}, 300),
        ("ndbc_empty_directions.nc", str, {}, None),
        ("two_years_other_bins.nc", str, {}, None),
        ("waves_valid_max.nc", str, {"seasons": "recorded"}, None),
        ("sam_series.csv", str, {}, None),
    ],
)
def test_files_that_were_misread(inputs, name, load, arguments, comes_from):
    climate = wk.read_climate(load(str(inputs / "faults" / name)), **arguments)
    assert climate.mean_hs == pytest.approx(2, rel=0.002)
    assert ("no directions" in climate.description) == (comes_from is None)
    assert bearing(climate) == pytest.approx(comes_from or 270, abs=1)


def test_sams_series_has_a_block_on_the_site_above_it():
    text = "Source,Latitude,Energy Period,Significant Wave Height\nHindcast,45,s,m\n"
    text += "Year,Month,Day,Hour,Minute,Significant Wave Height,Energy Period\n"
    text += "".join(f"2021,{month},15,0,0,2,9\n" for month in (1, 4, 7, 10))
    climate = wk.read_climate(io.StringIO(text))
    assert (climate.mean_hs, climate.tp[0] * period_over_tp("te", 3.3)) == pytest.approx((2, 9))


def test_spectra_beside_a_series_without_directions_are_offered(inputs):
    with pytest.warns(UserWarning, match='form="spectra"'):
        wk.read_climate(inputs / "faults" / "series_beside_spec.nc")


@pytest.mark.parametrize(
    ("name", "form"),
    [("spectrum_headed.csv", "a spectrum in columns"), ("swan_1d.sp1", "SWAN"), ("site.yaml", "YAML")],
)
def test_a_form_that_is_not_read_is_named_with_the_way_in_from_memory(inputs, name, form):
    with pytest.raises(wk.InputError, match=f"{form}.*(DataArray|DataFrame)"):
        wk.read_climate(inputs / "faults" / name)


def by_frequency(columns, name="Frequency (Hz)"):
    return pd.DataFrame(columns, pd.Index(FREQUENCIES, name=name))


def test_a_frame_of_spectra_heeds_its_labels():
    density = frequency.jonswap(FREQUENCIES, fp=0.1, hs=2).values
    in_centimetres = by_frequency({"S (cm2/Hz)": 1e4 * density})
    assert wk.read_climate(in_centimetres).mean_hs == pytest.approx(2, rel=0.005)
    with pytest.raises(wk.InputError, match="against ω"):
        wk.read_climate(by_frequency({"S": density}, "Frequency (rad/s)"))
    with pytest.raises(wk.InputError, match="only its column of densities"):
        wk.read_climate(by_frequency({"energy": density, "r1": 0.8}))


def test_a_frame_of_frequencies_and_directions(inputs):
    mean = wavespectra.read_ww3(str(inputs / "faults" / "ww3_raw.nc")).efth.mean("time").squeeze()
    for frame in (mean.to_pandas(), mean.to_pandas().T):
        climate = wk.read_climate(frame)
        assert (climate.mean_hs, bearing(climate)) == pytest.approx((2, 300), rel=0.005)


def test_what_wavespectra_leaves_behind_is_questioned(inputs):
    whole = wavespectra.read_ww3(str(inputs / "spectra_ww3.nc")).isel(site=0)
    density = whole.efth.spec.scale_by_hs("1.1 * hs")
    read = partial(wk.read_climate, seasons="recorded")
    with pytest.warns(wk.AccuracyWarning, match='directions="from"'):
        read(density)
    assert bearing(read(density, directions="from")) == pytest.approx(bearing(read(whole)))

    buoy = wavespectra.read_ndbc_ascii(str(inputs / "spectra_ndbc_44004w2000.txt"))
    with pytest.warns(wk.AccuracyWarning, match="squeeze"):
        wk.read_climate(buoy, seasons="recorded")
    assert "no directions" in wk.read_climate(buoy.squeeze("dir", drop=True), seasons="recorded").description


def test_times_in_a_zone_weigh_the_records_of_a_dataset(series):
    uneven = pd.concat([series[:180], series[180::3] * [2, 1, 1]]).tz_localize("UTC").rename_axis("time")
    assert_same(wk.read_climate(uneven.to_xarray()), wk.read_climate(uneven))


def test_a_tally_by_groupby_is_a_scatter_table(series):
    rounded = series.round()
    assert wk.read_climate(rounded.groupby(["Hm0", "Tp"]).size()).mean_hs == pytest.approx(rounded.Hm0.mean())
    classes = [pd.cut(series.Hm0, [1, 1.5, 2, 2.5, 3]), pd.cut(series.Tp, [6, 8, 10, 12])]
    tally = series.groupby(classes, observed=True).size()
    assert wk.read_climate(tally).mean_hs == pytest.approx(series.Hm0.mean(), rel=0.02)
