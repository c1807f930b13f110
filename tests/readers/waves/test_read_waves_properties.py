"""Good files with their columns and variables renamed, dropped and reordered: never a silent change or a crash."""

import warnings

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from hypothesis import given, settings
from hypothesis import strategies as st

import wec_kit as wk
from wec_kit.waves.spectra import bearing_from_direction

# The steps are uneven, so that a record which loses its dates has another mean.
TIMES = pd.Timestamp("2020-01-01") + pd.to_timedelta([0, 3, 6, 9, 10, 11, 12, 13], "h")
HS = np.array([1, 1, 1, 1, 3, 3, 3, 9.0])
FLAG = np.array([1, 1, 1, 1, 1, 1, 1, 4])
CF_FLAG = {"flag_values": [1, 4], "flag_meanings": "good_data bad_data"}
FREQUENCY = np.array([0.05, 0.1, 0.15])
BEARINGS = np.arange(0, 360, 30.0)
# None of these says what a column holds. A name such as "wind direction" would rightly change the result.
NEW_NAMES = st.sampled_from(["v1", "Wert", "col 7", "q", "données", "a_b", "{0}", "(w", "value_QC2"])


def series_table():
    others = {"lat": 51 + 1e-5 * np.arange(8), "lon": -4.3, "station": "A", "Wind direction": 45, "SST": 12}
    return pd.DataFrame({"time": TIMES, "Hs (m)": HS, "Tp (s)": 10.0, "Tz (s)": 7.5, "Dir": 300, **others})


def long_form():
    return pd.DataFrame({"Hs": [1, 2, 3], "Tp": [7, 9, 11], "Dir": [300, 300, 200], "hours": [500, 400, 30]})


def copernicus():
    def at_one_level(values, **attributes):
        layers = np.column_stack([np.full(8, np.nan), np.broadcast_to(values, 8)])
        return ("TIME", "DEPTH"), layers, attributes

    peak = "sea_surface_wave_period_at_variance_spectral_density_maximum"
    variables = {
        "VHM0": at_one_level(HS, standard_name="sea_surface_wave_significant_height", units="m"),
        "VHM0_QC": at_one_level(FLAG, **CF_FLAG),
        "VHM0_DM": (("TIME", "DEPTH"), np.full((8, 2), b"R")),
        "VTPK": at_one_level(10, standard_name=peak, units="s"),
        "VMDR": at_one_level(120, standard_name="sea_surface_wave_to_direction", units="degree"),
        "TEMP": at_one_level(12, standard_name="sea_water_temperature", units="degrees_C"),
        "TEMP_QC": at_one_level(FLAG[::-1], **CF_FLAG),
    }
    return xr.Dataset(variables, {"TIME": TIMES})


def era5_series():
    dims = ("valid_time", "latitude", "longitude")
    values = {"swh": HS, "pp1d": np.full(8, 10.0), "mwd": np.full(8, 300.0), "shww": HS / 2}
    variables = {name: (dims, each[:, None, None]) for name, each in values.items()}
    return xr.Dataset(variables, {"valid_time": TIMES, "latitude": [51.0], "longitude": [-4.5]})


def one_peak(bearing):
    """Spectra with the heights `HS` [m²/Hz/degree]."""
    return HS[:, None, None] ** 2 / 16 * np.outer([0, 20, 0], bearing == BEARINGS) / 30


def wavespectra():
    return xr.Dataset(
        {"efth": (("time", "freq", "dir"), one_peak(300))},
        {"time": TIMES, "freq": FREQUENCY, "dir": BEARINGS},
    )


def wavewatch():
    logarithm = np.log10(np.degrees(one_peak(120)) + 1e-12)[:, None]
    attributes = {
        "standard_name": "base_ten_logarithm_of_sea_surface_wave_directional_variance_spectral_density",
        "units": "log10(m2 s rad-1 +1E-12)",
    }
    variables = {
        "efth": (("time", "station", "frequency", "direction"), logarithm, attributes),
        "wnddir": (("time", "station"), np.full((8, 1), 45.0), {"units": "degree"}),
    }
    coords = {"frequency": ("frequency", FREQUENCY, {"units": "s-1"}), "direction": BEARINGS}
    return xr.Dataset(variables, {"time": TIMES, "station": [1], **coords})


def era5_spectra():
    density = np.degrees(one_peak(120))
    logarithm = np.log10(np.where(density > 0, density, np.nan))
    coords = {"time": TIMES, "frequency": [11, 12, 13], "direction": np.arange(1, 13)}
    return xr.Dataset({"d2fd": (list(coords), logarithm, {"units": "m**2 s radian**-1"})}, coords)


def ndbc_spectra():
    values = {
        "spectral_wave_density": 30 * one_peak(0)[..., 0],
        "mean_wave_dir": 300,
        "wave_spectrum_r1": 0.8,
    }
    variables = {
        name: (("time", "frequency"), np.broadcast_to(each, (8, 3))) for name, each in values.items()
    }
    return xr.Dataset(variables, {"time": TIMES, "frequency": FREQUENCY})


# What a file cannot lose without saying less: with one of these dropped, another result is right.
TELLING = {"time", "TIME", "valid_time", "Tp (s)", "Dir", "hours", "VMDR", "VHM0_QC", "mwd", "mean_wave_dir"}


def outcome(source):
    """The climate's means, or None if the reader warned or stopped. Any other exception fails the test."""
    with warnings.catch_warnings():
        warnings.simplefilter("error", wk.AccuracyWarning)
        warnings.filterwarnings("ignore", ".*does not cover the seasons")
        try:
            climate = wk.read_climate(source)
        except (wk.InputError, wk.AccuracyWarning):
            return None
    return climate.mean_hs, climate.mean_tp, bearing_from_direction(climate.main_direction)


def draw_changes(data, names):
    """The names to drop, and new names for some of the others."""
    changed = data.draw(st.lists(st.sampled_from(names), max_size=3, unique=True))
    dropped = [name for name in changed if data.draw(st.booleans())]
    renamed = [name for name in changed if name not in dropped]
    new_names = data.draw(st.lists(NEW_NAMES, min_size=len(renamed), max_size=len(renamed), unique=True))
    return dropped, dict(zip(renamed, new_names))


def check(changed, original, dropped, renamed):
    assert original is not None
    if dropped or renamed:
        assert changed in (None, pytest.approx(original)) or not TELLING.isdisjoint(dropped)
    else:
        assert changed == pytest.approx(original)


@pytest.mark.parametrize("make", [series_table, long_form])
@settings(max_examples=40)
@given(st.data())
def test_tables(tmp_path_factory, make, data):
    frame = make()
    path = tmp_path_factory.getbasetemp() / "changed_waves.csv"
    frame.to_csv(path, index=False)
    original = outcome(path)
    dropped, renamed = draw_changes(data, list(frame))
    frame = frame[data.draw(st.permutations(list(frame)))]
    frame.drop(columns=dropped).rename(columns=renamed).to_csv(path, index=False)
    check(outcome(path), original, dropped, renamed)


@pytest.mark.parametrize(
    "make", [copernicus, era5_series, wavespectra, wavewatch, era5_spectra, ndbc_spectra]
)
@settings(max_examples=30)
@given(st.data())
def test_datasets(make, data):
    dataset = make()
    original = outcome(dataset)
    dropped, renamed = draw_changes(data, sorted({*dataset.variables, *dataset.dims}))
    dataset = dataset[data.draw(st.permutations(list(dataset.data_vars)))]
    dataset = dataset.transpose(*data.draw(st.permutations(list(dataset.dims))))
    dataset = dataset.drop_vars(dropped, errors="ignore").rename(renamed)
    check(outcome(dataset), original, dropped, renamed)
