import numpy as np
import pytest

import wec_kit as wk
from wec_kit import cases
from wec_kit.hydro.shapes import box_hull

BOX = box_hull(8, 6, 4, 6).panels
DECK = BOX[(BOX[..., 2] == -4).all(axis=1)][:, ::-1] + [0, 0, 4]
SOLID = np.concatenate([BOX, DECK]) * [1, 1, 1.5] + [0, 0, 6]


def gdf(panels, flags="0 0", gravity=9.81, per_line=3):
    numbers = "\n".join(" ".join(f"{value:.6f}" for value in row) for row in panels.reshape(-1, per_line))
    return f"A box\n1 {gravity} ULEN GRAV\n{flags} ISX ISY\n{len(panels)}\n{numbers}\n"


def nemoh(panels):
    nodes = [f"{index} {x} {y} {z}" for index, (x, y, z) in enumerate(panels.reshape(-1, 3), 1)]
    faces = [f"{first} {first + 1} {first + 2} {first + 3}" for first in range(1, len(nodes), 4)]
    return "\n".join(["2 1", *nodes, "0 0. 0. 0.", *faces, "0 0 0 0", ""])


def half(panels, axis=1):
    return panels[panels[..., axis].mean(axis=1) > 0]


def some_flipped():
    return np.where((np.arange(len(BOX)) % 7 == 0)[:, None, None], BOX[:, ::-1], BOX)


@pytest.mark.parametrize(
    ("name", "content", "options", "said"),
    [
        ("a.gdf", gdf(BOX), {}, "nothing to mend"),
        ("a.v2.GDF", gdf(BOX, per_line=12).replace("\n", "\r\n\r\n"), {}, "nothing to mend"),
        ("a.gdf", gdf(half(half(BOX), 0), "1 1"), {}, "nothing to mend"),
        ("a.dat", nemoh(half(BOX)), {}, "nothing to mend"),
        ("a.gdf", gdf(half(BOX)), {}, "mirrored"),
        ("a.gdf", gdf(BOX, "0 1"), {}, "repeated"),
        ("a.gdf", gdf(BOX[:, ::-1]), {}, "turned 180"),
        ("a.gdf", gdf(some_flipped()), {}, "turned 26"),
        ("a.gdf", gdf(1000 * BOX), {}, "from mm"),
        ("a.gdf", gdf(BOX / 0.3048, gravity=32.174), {}, "from ft"),
        ("a.gdf", gdf(np.concatenate([BOX, DECK]) + [0, 0, 0.7]), {}, "waterline at z = 0.7 m; removed 36"),
        ("a.gdf", gdf(BOX + [50, 0, 4]), {}, "moved its middle"),
        ("a.gdf", gdf(SOLID), {"draft": 4}, "cut off"),
        ("a.gdf", gdf(SOLID + [0, 0, 0.3]), {"waterline": 4.3}, "cut off"),
    ],
    ids=lambda value: value if isinstance(value, str) and len(value) < 20 else "",
)
def test_one_box_saved_in_many_ways(tmp_path, name, content, options, said):
    (tmp_path / name).write_text(content)
    hull = wk.read_hull(tmp_path / name, **options)
    assert (hull.volume, hull.wetted_area, hull.draft, hull.radius) == pytest.approx(
        (192, 160, 4, 5), rel=1e-5
    )
    assert said in hull.description


@pytest.mark.parametrize(
    ("suffix", "options"), [("stl", {"binary": True}), ("stl", {"binary": False}), ("obj", {}), ("vtk", {})]
)
def test_coarse_cad_solids_are_cut_and_split(tmp_path, suffix, options):
    meshio, sides = pytest.importorskip("meshio"), box_hull(8, 6, 6, 1).panels
    panels = np.concatenate([sides, sides[-1:, ::-1] + [0, 0, 6]]) + [0, 0, 6]
    corners = np.concatenate([panels[:, [0, 1, 2]], panels[:, [0, 2, 3]]]).reshape(-1, 3)
    meshio.write_points_cells(
        tmp_path / f"a.{suffix}", corners, {"triangle": np.arange(36).reshape(-1, 3)}, **options
    )
    hull = wk.read_hull(tmp_path / f"a.{suffix}", draft=3.7)
    assert hull.volume == pytest.approx(48 * 3.7) and hull.panel_size < 1 and len(hull.lid()) > 10


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (gdf(SOLID), "Pass `draft`"),
        (gdf(SOLID - [0, 0, 4]), "Pass `draft`"),
        (gdf(BOX[20:]), "not closed"),
        (gdf(100 * BOX), "Say which: units"),
        (gdf(BOX)[:-200], "declares 180 panels"),
        ("no mesh", "cannot be read"),
    ],
    ids=range(6),
)
def test_doubtful_meshes_name_the_cause(tmp_path, content, message):
    (tmp_path / "a.gdf").write_text(content)
    with pytest.raises(wk.InputError, match=message):
        wk.read_hull(tmp_path / "a.gdf")


def test_example_buoy():
    assert wk.read_hull(cases.example("buoy.stl"), draft=4.5).volume == pytest.approx(
        36 * np.pi * 3.5, rel=1e-4
    )


def test_rm3_float(inputs):
    hull = wk.read_hull(inputs / "mesh_rm3_float.gdf")
    assert (hull.volume, hull.wetted_area) == pytest.approx((725.833, 472.346), abs=1e-3)
    assert "0.72 m" in hull.description and "1008" in hull.description
