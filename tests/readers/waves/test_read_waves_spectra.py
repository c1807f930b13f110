"""Spectra in NetCDF: their units, logarithms and numbered bins, and what they leave open."""

import numpy as np
import pytest
import xarray as xr

import wec_kit as wk
from wec_kit.waves.spectra import bearing_from_direction

FREQUENCY = [0.05, 0.1, 0.15]
BEARINGS = np.arange(0, 360, 15.0)
# Hs 2 m and Tp 10 s in the bin at 120° [m²/Hz/degree].
PER_DEGREE = np.outer([0, 5, 0], BEARINGS == 120) / 15
PER_RADIAN = np.degrees(PER_DEGREE)
GOING_TO = {"standard_name": "sea_surface_wave_to_direction"}


def summary(climate):
    bearing = bearing_from_direction(climate.main_direction)
    return pytest.approx((climate.mean_hs, climate.mean_tp, bearing), rel=1e-4)


def spectra(values, attributes, frequency=("freq", FREQUENCY), direction=("dir", BEARINGS, GOING_TO)):
    coords = {axis[0]: axis for axis in (frequency, direction)}
    return xr.Dataset({"efth": (list(coords), values, attributes)}, coords)


@pytest.mark.parametrize(
    ("values", "attributes"),
    [
        (PER_DEGREE, {"units": "m^{2}.s.degree^{-1}"}),
        (PER_DEGREE, {"units": "m2/Hz/degr"}),
        (PER_DEGREE * 1e2, {"units": "dm2/Hz/deg"}),
        (np.log10(PER_RADIAN + 1e-12), {"units": "log10(m2 s rad-1 +1E-12)"}),
        (np.log10(PER_RADIAN + 0.01), {"units": "LOG10(m2 s rad-1+0.01)"}),
        (
            np.log10(PER_RADIAN + 1e-30),
            {"units": "m2 s rad-1", "long_name": "base ten logarithm of the density"},
        ),
    ],
)
def test_units_and_logarithms_of_the_density(values, attributes):
    assert summary(wk.read_climate(spectra(values, attributes))) == (2, 10, 300)


@pytest.mark.parametrize("unit", ["dB", "ln(m2 s rad-1)", "J/m2/Hz/deg", "m2 s"])
def test_a_density_in_another_unit_is_refused(unit):
    with pytest.raises(wk.InputError, match="cannot convert"):
        wk.read_climate(spectra(PER_DEGREE, {"units": unit}))


@pytest.mark.parametrize("count", [12, 24, 36, 48])
def test_ecmwf_numbers_any_count_of_directions(count):
    frequency = 0.03453 * 1.1 ** np.arange(10, 13)
    values = np.full((3, count), np.nan)
    values[1, count // 4] = np.log10(0.25 / (np.ptp(frequency) / 2) / (2 * np.pi / count))
    coords = {"frequencyNumber": [11, 12, 13], "directionNumber": np.arange(1, count + 1)}
    density = xr.DataArray(values, coords, name="d2fd")
    assert summary(wk.read_climate(density)) == (2, 1 / frequency[1], 270 + 180 / count)
    with pytest.raises(wk.InputError, match="only some of its numbered directions"):
        wk.read_climate(density[:, 2:])


@pytest.mark.parametrize(
    ("axis", "message", "remedy"),
    [
        (
            {"direction": ("dir", np.arange(24), GOING_TO)},
            "only numbers",
            {"dir": ("dir", BEARINGS, GOING_TO)},
        ),
        ({"frequency": ("freq", [1, 2, 3])}, "only numbers", {"freq": FREQUENCY}),
        (
            {"direction": ("dir", np.radians(BEARINGS), GOING_TO)},
            "look like radians",
            {"dir": ("dir", np.radians(BEARINGS), GOING_TO | {"units": "rad"})},
        ),
    ],
)
def test_axes_that_are_not_hertz_and_degrees(axis, message, remedy):
    data = spectra(PER_DEGREE, {"units": "m2 s/degree"}, **axis)
    with pytest.raises(wk.InputError, match=message):
        wk.read_climate(data)
    assert summary(wk.read_climate(data.assign_coords(remedy))) == (2, 10, 300)


def test_an_axis_named_as_in_wavewatch_does_not_make_a_file_its_own():
    with pytest.warns(wk.AccuracyWarning, match='units="m2 s/degree"'):
        wk.read_climate(spectra(PER_DEGREE, {}, direction=("direction", BEARINGS, GOING_TO)))
    data = spectra(PER_DEGREE, {"units": "m2 s/degree"}, direction=("direction", BEARINGS))
    with pytest.warns(wk.AccuracyWarning, match="does not say what its directions are"):
        wk.read_climate(data)
    assert summary(wk.read_climate(data, directions="from")) == (2, 10, 120)


def test_a_comment_on_the_direction_axis():
    with pytest.warns(wk.AccuracyWarning, match="the file says 'comment: going to'"):
        wk.read_climate(spectra(PER_DEGREE, {}, direction=("dir", BEARINGS, {"comment": "going to"})))


def test_a_mean_direction_needs_its_spread():
    rows = {"spectral_wave_density": [0, 5, 0], "mean_wave_dir": 3 * [300], "wave_spectrum_r1": 3 * [0.8]}
    data = xr.Dataset({name: ("frequency", row) for name, row in rows.items()}, {"frequency": FREQUENCY})
    assert summary(wk.read_climate(data)) == (2, 10, 300)
    data = data.drop_vars("wave_spectrum_r1")
    with pytest.warns(wk.AccuracyWarning, match=r"'mean_wave_dir' might give them.*\{'direction': None\}"):
        wk.read_climate(data)
    assert summary(wk.read_climate(data, columns={"direction": None})) == (2, 10, 270)


def test_a_unit_for_each_degree_with_no_directions():
    summed = xr.DataArray([0, 5, 0], {"freq": FREQUENCY}, attrs={"units": "m2 s degree-1"})
    assert summary(wk.read_climate(summed)) == (2, 10, 270)
    other = summed.rename(freq="frequency")
    with pytest.warns(wk.AccuracyWarning, match='units="m2 s"'):
        wk.read_climate(other)
    assert summary(wk.read_climate(other.assign_attrs(units="m2 s"))) == (2, 10, 270)


def test_ndbc_with_one_of_its_two_files_of_directions(tmp_path):
    for letter, values in [("w", "0.00 5.00 0.00"), ("d", "120 120 120")]:
        (tmp_path / f"41010{letter}2000.txt").write_text(
            f"YYYY MM DD hh .050 .100 .150\n2000 01 01 00 {values}\n"
        )
    with pytest.warns(wk.AccuracyWarning, match=r"only 41010d2000.txt is there.*\{'direction': None\}"):
        wk.read_climate(tmp_path / "41010w2000.txt", seasons="recorded")
    climate = wk.read_climate(tmp_path / "41010w2000.txt", columns={"direction": None, "time": None})
    assert summary(climate) == (2, 10, 270)
