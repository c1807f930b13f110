import gzip
import sys

import numpy as np
import pytest
import xarray as xr
from conftest import scattered
from hypothesis import given
from hypothesis import strategies as st

import wec_kit as wk
from wec_kit.readers import opening, tables
from wec_kit.waves.spectra import bearing_from_direction, jonswap

pytestmark = pytest.mark.filterwarnings("ignore:.*does not cover the seasons")
TABLE = "Hs/Tp,5.5,7.5,9.5\n0.5,10,20,0\n1.5,5,30,15\n2.5,0,5,15\n"
SERIES = "time,Hs (m),Tp (s),Dir\n2020-01-01 00:00,1.0,6.0,350\n2020-01-01 01:00,2.0,8.0,10\n"
SERIES += "2020-01-01 02:00,3.0,10.0,10\n"


@pytest.fixture
def read(tmp_path):
    def read(content, *arguments, **options):
        (tmp_path / "waves.csv").write_bytes(content if isinstance(content, bytes) else content.encode())
        return wk.read_climate(tmp_path / "waves.csv", *arguments, **options)

    return read


@pytest.mark.parametrize(
    "content",
    [
        TABLE,
        TABLE.encode("utf-16"),
        TABLE.encode("utf-16-le"),
        TABLE.encode("utf-8-sig"),
        gzip.compress(TABLE.encode(), mtime=0),
        ("Île d'Yeu, été 2020\n\n" + TABLE).encode("cp1252"),
        TABLE.upper().replace("\n", "\r\n,,,\r\n"),
        "sep=;\n" + TABLE.replace(",", ";").replace(".", ","),
        TABLE.replace(",", "\t").replace(".", ","),
        TABLE.replace(",", "   "),
        "Peak period across\n  5.5 7.5 9.5\n0.5 10 20 0\n1.5 5 30 15\n2.5 0 5 15\n",
        "Tp\\Hs,0.5,1.5,2.5\n9.5,,15%,15%\n7.5,20%,30%,5%\n5.5,10%,5%,-\n",
        'Hs \\ Tp,"(5, 6]",7-8,9 to 10 s,Total\n0-1,10,20,0,30\n1–2,5,30,15,50\n2-3,0,5,15,20\nTotal,15,55,30,100\n',
        "Hs/Tp,5.5,7.5,9.5,\n0.5,10,20,0,30\n1.5,5,30,15,50\n>2,0,5,15,20\n,15,55,30,100\n",
        "Site,12,depth,40\n,,Tp (s)\n,,5.5,7.5,9.5\nHs (cm),50,10,20,0\n,150,5,30,15\n,250,0,5,15\nSource: buoy 7\n",
        "from,to,5.5,7.5,9.5,Tp\n0,1,10,20,0\n1,2,5,30,15\n2,3,0,5,15\n",
        "Hs/Tp;5,5;7,5;9,5\n0,5;1.000;2.000;0\n1,5;500;3.000;1.500\n2,5;0;500;1.500\n",
        "Tp,Hm0,hours\n5.5,.5,10\n7.5,.5,20\n5.5,1.5,5\n7.5,1.5,30\n9.5,1.5,15\n7.5,2.5,5\n9.5,2.5,15\nTotal,,100\n",
        "Hs,Tp,%\n0-1,5-6,10\n0-1,7-8,20\n1-2,5-6,5\n1-2,7-8,30\n1-2,9-10,15\n2-3,7-8,5\n2-3,9-10,15\n",
    ],
)
def test_one_table_saved_in_many_ways(read, content):
    climate = read(content)
    states = sorted(zip(climate.hs, climate.tp, 100 * climate.probability))
    expected = [
        (0.5, 5.5, 10),
        (0.5, 7.5, 20),
        (1.5, 5.5, 5),
        (1.5, 7.5, 30),
        (1.5, 9.5, 15),
        (2.5, 7.5, 5),
        (2.5, 9.5, 15),
    ]
    np.testing.assert_allclose(states, expected)


@given(st.floats(-1e7, 1e7), st.sampled_from([".,", ",.", ", ", ".'"]))
def test_numbers_in_any_locale(value, marks):
    cell = f"{value:,.2f}".translate(str.maketrans(".,", marks))
    assert tables.Numbers([cell], ";").parse(cell, "here") == round(value, 2)


def test_periods_are_converted_for_the_spectrum_and_never_guessed(read):
    assert read(TABLE.replace("Tp", "Te")).mean_te == pytest.approx(7.8)
    assert read(TABLE.replace("Tp", "T02"), gamma=1).mean_tp == pytest.approx(7.8 * 1.408, rel=1e-3)
    unnamed = TABLE.replace("Hs/Tp", "")
    assert read(unnamed, 1.4).mean_tp == pytest.approx(7.8 * 1.4)
    with pytest.raises(wk.InputError, match="period="):
        read(unnamed)
    with pytest.raises(wk.InputError, match="lists 'tp'"):
        read(TABLE, "te")


@pytest.mark.parametrize(
    "content",
    [
        SERIES,
        SERIES.replace(",", ";").replace(".", ",").replace("2020-01-01", "01.01.2020"),
        SERIES.replace(",", " "),
        SERIES.replace("2020-01-01", "1 Jan 2020"),
        SERIES + "Jan 2 2020,-999,-999,-999\n2020-01-03,NaN,,\n2020-01-04,99.00,99.00,999\n",
        "#YY MM DD hh WDIR WVHT DPD APD MWD\n#yr mo dy hr degT m sec sec degT\n"
        "2020 01 01 00 99 1.0 6.0 4 350\n2020 01 01 01 99 2.0 8.0 5 10\n"
        "2020 01 01 02 99 3.0 10.0 6 999\n2020 01 01 03 99 MM MM MM MM\n",
        "Hs,Tp,direction towards\n1,6,170\n2,8,190\n3,10,190\n",
    ],
)
def test_one_series_saved_in_many_ways(read, content):
    climate = read(content)
    assert (climate.mean_hs, climate.mean_tp) == pytest.approx((2, 8))
    assert bearing_from_direction(climate.main_direction) == pytest.approx(10)
    assert "3 of" in climate.description


def test_direction_conventions_and_named_columns(read):
    assert read(SERIES, directions="cartesian").main_direction == pytest.approx(np.radians(10))
    climate = read(
        "hauteur,durée,poids\n1,6,3\n2,8,1\n",
        "tp",
        columns={"hs": "hauteur", "period": "durée", "weight": "poids"},
    )
    assert climate.mean_hs == 1.25


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "empty"),
        ("just words\nand more\n", "no table of waves"),
        (bytes(range(256)), "not text"),
        (TABLE.replace("30", "-30"), "line 3 holds a negative"),
        (TABLE.replace("30", "3o"), "line 3: '3o'"),
        (TABLE.replace("1.5,", "1.5x,"), "'1.5x' is not a class label"),
        (TABLE.replace("9.5", "9.5x"), "'9.5x' above it is no class label"),
        (TABLE.replace("5.5", "n/a"), "'n/a' is not a class label"),
        ("Hs,Tp,hours\n#DIV/0!,6,3\n2,8,1\n", "'#DIV/0!'"),
        (TABLE + TABLE, "repeats a row's label"),
        ("Hs/Tp,5,7\n50,1,2\n150,3,4\n", "too steep"),
        ("Tp,6,7\n6,1,2\n7,3,4\n", "which side is Hs"),
        ("Hs/Tp\t5\t7\n1\t1,200\t2\n2\t3\t4\n", "decimal mark or a thousands separator"),
        ("Hs,Tp,poids\n1,6,3\n2,8,1\n", "'poids'"),
        ("time,Hs,Hm0,Tp\n1,1,1,6\n2,2,2,8\n", "could be the hs"),
        (SERIES.replace("2.0", "2,0"), "line 3 has 5 cells"),
        (SERIES.replace("3.0", "45"), "Hs up to 45"),
    ],
)
def test_doubtful_files_name_the_cause(read, content, message):
    with pytest.raises(wk.InputError, match=message):
        read(content)


def test_size_limit(tmp_path):
    with (tmp_path / "huge.csv").open("wb") as file:
        file.truncate(opening.MAX_BYTES + 1)
    with pytest.raises(wk.InputError, match="limit is 200 MB"):
        wk.read_climate(tmp_path / "huge.csv")


def test_workbook_with_the_table_on_any_sheet(tmp_path, monkeypatch):
    book, path = pytest.importorskip("openpyxl").Workbook(), tmp_path / "site.xlsx"
    book.active.append(["Notes", 2020])
    for name in ("Year", "Winter"):
        sheet = book.create_sheet(name)
        for row in [[], [None, "Hs/Tp", 5.5, 7.5], [None, 0.5, 1.125, None], [None, 1.5, 0, 3.375]]:
            sheet.append(row)
        book.save(path)
        assert wk.read_climate(path, sheet=None if name == "Year" else name).mean_hs == 1.25
    with pytest.raises(wk.InputError, match="Pick one with `sheet`"):
        wk.read_climate(path)
    monkeypatch.setitem(sys.modules, "openpyxl", None)
    with pytest.raises(ImportError, match="pip install openpyxl"):
        wk.read_climate(path)


def test_era5_hindcast(tmp_path):
    dims = ("valid_time", "latitude", "longitude")
    values = {
        "swh": [1, 2, 3, np.nan],
        "mwp": [6, 8, 10, np.nan],
        "mwd": [270, 270, 200, np.nan],
        "shww": 4 * [9.0],
    }
    era5 = xr.Dataset({name: (dims, np.reshape(each, (4, 1, 1))) for name, each in values.items()})
    era5.swh.attrs["long_name"] = "Significant height of combined wind waves and swell"
    era5.shww.attrs["long_name"] = "Significant height of wind waves"
    era5.mwp.attrs |= {"long_name": "Mean wave period", "units": "s"}
    packed = {"dtype": "int16", "scale_factor": 0.01, "_FillValue": -32767}
    era5.to_netcdf(tmp_path / "era5.nc", encoding={name: packed for name in values})
    climate = wk.read_climate(tmp_path / "era5.nc")
    assert (climate.mean_hs, climate.mean_te, climate.main_direction) == pytest.approx((2, 8, 0))
    with pytest.raises(wk.InputError, match="more than one point"):
        wk.read_climate(xr.concat([era5, era5], "latitude"))


def spectra(frequency, bearing):
    spread = np.cos(np.radians(bearing - 300) / 2) ** 20
    unit = np.outer(2 * np.pi * jonswap(2 * np.pi * frequency, 1, 8), spread / (360 * 0.176197052))
    return xr.DataArray([unit, 9 * unit], {"time": [0, 1], "freq": frequency, "dir": bearing}, name="efth")


def test_measured_spectra_match_their_parametric_twin_however_they_are_binned(barge, tmp_path):
    device, xy = barge.replace(rated_power=150e3), scattered(3, 150)
    frequency, bearing = np.linspace(0.03, 0.6, 300), np.arange(0.0, 360, 5)

    def power(efth):
        return wk.Farm(device, wk.read_climate(efth), "paper").power(xy)

    twin = wk.Climate([1, 3], 8, 1, np.radians(-30), spreading=10)
    clean = power(spectra(frequency, bearing))
    assert clean == pytest.approx(wk.Farm(device, twin, "paper").power(xy), rel=3e-3)
    for same in (np.random.default_rng(0).permutation(bearing), bearing - 180, np.append(bearing, 360)):
        assert power(spectra(frequency[::-1], same).transpose("dir", "time", "freq")) == pytest.approx(
            clean, rel=1e-9
        )
    assert power(spectra(np.geomspace(0.03, 0.6, 300), bearing)) == pytest.approx(clean, rel=1e-3)

    spectra(frequency, bearing).to_netcdf(tmp_path / "spectra.nc")
    wk.save(wk.read_climate(tmp_path / "spectra.nc"), tmp_path / "climate.nc")
    assert wk.load(tmp_path / "climate.nc").mean_hs == pytest.approx(2, rel=2e-3)


@pytest.mark.parametrize(
    ("name", "period", "hs", "mean", "value", "said"),
    [
        ("scatter_yeu_mwave_hours_T02.csv", 1.4, 2.2441, "mean_tp", 8.936, "8567.58"),
        ("scatter_pacwave_south_SAM_percent_Te.csv", None, 2.4160, "mean_te", 9.6846, "99.82"),
        ("scatter_resourcecode_counts_intervals.csv", "te", 2.1077, "mean_te", 8.4698, "43824"),
        ("series_ndbc_46097_201908.txt", None, 1.1948, "mean_tp", 9.9235, "744 of 4,464"),
        ("series_wpto_hindcast_pacwave_1995.csv", None, 2.3611, "mean_tp", 11.9400, "8,748"),
    ],
)
def test_real_files(inputs, name, period, hs, mean, value, said):
    climate = wk.read_climate(inputs / name, period)
    assert (climate.mean_hs, getattr(climate, mean)) == pytest.approx((hs, value), rel=1e-4)
    assert said in climate.description


def test_the_real_yeu_table_reproduces_the_paper(inputs, staggered):
    farm = wk.yeu_problem("paper", inputs / "scatter_yeu_mwave_hours_T02.csv", 1.4).farm
    assert farm.power(staggered) == pytest.approx(3.22e6, rel=0.01)
    assert wk.tune_pto(farm.device, farm.climate, frequencies="paper").pto_damping == pytest.approx(
        444.2e3, rel=0.02
    )


@pytest.mark.parametrize(
    "edges", ["0.5 1.5 2.5 3.5 4.5", "0 0.5 1 1.5 2", "1.01 2.01 3.01 4.01 5.01", "1 2 3 4 5"]
)
@pytest.mark.parametrize(
    "form",
    [
        "{}-{}",
        "{} - {}",
        "{}–{}",
        "{} to {}",
        "{}..{}",
        "{}-{} m",
        "{}m-{}m",
        "({}, {}]",
        "[{}-{}]",
        "{}<Hs<={}",
    ],
)
def test_ordinary_class_labels_on_either_side(read, form, edges):
    edges = edges.split()
    heights = [form.format(*pair) for pair in zip(edges, edges[1:])]
    periods = ["6.5-7.5", "7.5-8.5", "8.5-9.5", "9.5-10.5"]
    middle = (float(edges[0]) + float(edges[-1])) / 2
    for corner, side, top in [("Hs/Tp", heights, periods), ("Tp/Hs", periods, heights)]:
        text = "\n".join(";".join(row) for row in [[corner, *top], *([each, *"1111"] for each in side)])
        for spelling in (text, text.replace(";", "\t")):
            climate = read(spelling)
            assert (climate.mean_hs, climate.mean_tp) == pytest.approx((middle, 8.5))


def test_ranges_of_heights_are_no_dates(inputs):
    climate = wk.read_climate(inputs / "faults" / "scatter_height_ranges.csv")
    assert (climate.mean_hs, climate.mean_tp) == pytest.approx((2.0, 8.1))
