"""What all the readers share: formats that are not read, archives, and the units of a scatter matrix."""

import gzip
import zipfile

import numpy as np
import pytest

import wec_kit as wk

READERS = [wk.read_climate, wk.read_hull, wk.read_area, wk.read_layout]
MATRIX = "6,8,10\n3,30,20,5\n6,5,25,15\n"


@pytest.mark.parametrize("read", READERS)
@pytest.mark.parametrize(
    ("name", "content", "message"),
    [
        ("report.dat", b"%PDF-1.7", "is a PDF document.*Copy its table"),
        ("export", b"ISO-10303-21;", "is a CAD model.*such as STL"),
        ("waves.ods", b"PK\x03\x04", "is a spreadsheet.*pandas.read_excel"),
        ("waves.dfs0", b"DHI", "is a MIKE file.*mikeio"),
        ("site.7z", b"7z\xbc\xaf'", "is a compressed archive.*Unpack it"),
    ],
)
def test_a_known_format_is_named_with_the_way_to_convert_it(tmp_path, read, name, content, message):
    (tmp_path / name).write_bytes(content)
    with pytest.raises(wk.InputError, match=message):
        read(tmp_path / name)


def test_a_zip_archive_says_what_it_holds_and_unzipping_it_works(tmp_path):
    with zipfile.ZipFile(tmp_path / "download.zip", "w") as archive:
        archive.writestr("waves.csv", "Hs,Tp\n2,9\n2,9\n")
        archive.writestr("__MACOSX/._waves.csv", "")
    with pytest.raises(wk.InputError, match=r"holding \['waves.csv'\]. Unzip it"):
        wk.read_climate(tmp_path / "download.zip")
    with zipfile.ZipFile(tmp_path / "download.zip") as archive:
        assert wk.read_climate(archive.extract("waves.csv", tmp_path)).hs == pytest.approx(2)


@pytest.mark.parametrize(
    "content", [b"PK\x03\x04 cut short", gzip.compress(b"Hs,Tp\n2,9\n" * 50, mtime=0)[:-12]]
)
def test_a_download_that_was_cut_short(tmp_path, content):
    (tmp_path / "waves").write_bytes(content)
    with pytest.raises(wk.InputError, match="damaged.*Fetch it"):
        wk.read_climate(tmp_path / "waves")


@pytest.mark.parametrize(
    ("top", "metres"),
    [
        ("Hs (feet)/Tp (s),", 0.3048),
        ("Hs/Tp [ft/s],", 0.3048),
        ("Hs [dm]/Tp,", 0.1),
        ("Hs in feet against Tp\n,", 0.3048),
        ("Hs (rows)/Tp (columns),", 1),
        ("Hs and Tp in 100 ft of water (Orkney)\n,", 1),
        ("Hs and Tp off Seven Mile Beach\n,", 1),
        ("MATLAB export of Hs and Tp\n,", 1),
    ],
)
def test_the_unit_of_a_matrix(tmp_path, top, metres):
    (tmp_path / "table.csv").write_text(top + MATRIX)
    assert np.unique(wk.read_climate(tmp_path / "table.csv").hs) == pytest.approx([3 * metres, 6 * metres])


def test_a_matrix_in_an_unknown_unit(tmp_path):
    (tmp_path / "table.csv").write_text("Hs (brasses)/Tp," + MATRIX)
    with pytest.raises(wk.InputError, match="'brasses', which the kit cannot convert"):
        wk.read_climate(tmp_path / "table.csv")


def test_an_obscape_spectrum_is_not_taken_for_a_matrix(tmp_path):
    (tmp_path / "buoy.csv").write_text("# Columns [deg] = 0,120,240\n# Rows [Hz] = 0.1,0.2\n1,2,3\n4,5,6\n")
    with pytest.raises(wk.InputError, match="Obscape.*wavespectra.read_obscape"):
        wk.read_climate(tmp_path / "buoy.csv")
