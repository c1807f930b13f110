import gzip
import io
import sys
import warnings
from types import SimpleNamespace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import wec_kit as wk
from wec_kit import cases
from wec_kit.bem.capytaine_bridge import capytaine, to_mesh, to_panels
from wec_kit.bem.shapes import box_hull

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


def hydrostar(panels, symmetry="", first=1, numbered=0):
    nodes = [f"{index} {x} {y} {z}" for index, (x, y, z) in enumerate(panels.reshape(-1, 3), first)]
    faces = [
        " ".join(map(str, [n + 1] * numbered + list(first + 4 * n + np.arange(4))))
        for n in range(len(panels))
    ]
    lines = [
        symmetry,
        "COORDINATES",
        *nodes,
        "ENDCOORDINATES",
        f"PANEL TYPE {numbered}",
        *faces,
        "ENDPANEL",
        "ENDFILE",
    ]
    return "\n".join(lines)


def hams(panels):
    nodes = [f"{index} {x} {y} {z}" for index, (x, y, z) in enumerate(panels.reshape(-1, 3), 1)]
    faces = [f"{n + 1} 4 {4 * n + 1} {4 * n + 2} {4 * n + 3} {4 * n + 4}" for n in range(len(panels))]
    return "\n".join(
        ["A title", f"{len(faces)} {len(nodes)} 0 1", "# Nodes", *nodes, "", *faces, "-- End --"]
    )


def aqwa(*bodies, cards="", level=0.0):
    corners = np.concatenate(bodies).reshape(-1, 3)
    lines = ["JOB AQWA  LINE", "* A remark", "          COOR", "      NOD5"]
    lines += [f"     1{n:5}{'':9}{x:10.6f}{y:10.6f}{z:10.6f}" for n, (x, y, z) in enumerate(corners, 1)] + [
        " END"
    ]
    numbers = iter(range(1, len(corners) + 1))
    for body, panels in enumerate(bodies, 1):
        lines += [f"          ELM{body}", cards, f"      ZLWL          ({level:10})"]
        lines += [
            f"{body:6}QPPL DIFF    1(1)" + "".join(f"({next(numbers):5})" for _ in range(4)) for _ in panels
        ]
        lines += [" END"]
    return "\n".join(lines)


def stl(panels):
    corners = panels[:, [0, 1, 2, 0, 2, 3]].reshape(-1, 3)
    return "solid\n" + "".join(f"vertex {x} {y} {z}\n" for x, y, z in corners)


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
        ("a.dat", "A box, 8 m long\n\n" + nemoh(half(BOX)), {}, "nothing to mend"),
        ("a.pnl", hams(half(BOX)), {}, "nothing to mend"),
        ("a.gdf", gdf(BOX / 0.3048).replace("A box", "A box, units: feet"), {}, "from feet"),
        ("a.hst", hydrostar(BOX / 0.3048, "GRAVITY 32.17"), {}, "from ft"),
        ("a.dat", "* Unit System : U.S. Customary: lb, ft [lbf]\n" + aqwa(BOX / 0.3048), {}, "from ft"),
        ("a.gdf", gdf(BOX) + "0\n", {}, "nothing to mend"),
        ("a.gdf.gz", gdf(BOX), {}, "nothing to mend"),
        ("a.hst", hydrostar(half(BOX), "SYMMETRY 1"), {}, "nothing to mend"),
        ("a.hst", hydrostar(half(half(BOX), 0), "SYMMETRY_BODY 1 2", 0, 1), {}, "nothing to mend"),
        ("a.dat", aqwa(half(BOX), cards="      SYMX"), {}, "nothing to mend"),
        ("a.dat", aqwa(2 * BOX, BOX + [0, 0, 3], level=3.0), {"body": 2}, "waterline at z = 3"),
        ("a.stl", stl(SOLID[..., [0, 2, 1]] * [1, 1, -1]), {"up": "y", "draft": 4}, "cut off"),
        ("a.gdf", gdf(half(BOX)), {}, "mirrored"),
        ("a.gdf", gdf(BOX, "0 1"), {}, "repeated"),
        ("a.gdf", gdf(BOX[:, ::-1]), {}, "turned 180"),
        ("a.gdf", gdf(some_flipped()), {}, "turned 26"),
        ("a.gdf", gdf(1000 * BOX), {}, "from mm"),
        ("a.gdf", gdf(BOX / 0.3048, gravity=32.174), {}, "from ft"),
        (
            "a.gdf",
            gdf(np.concatenate([BOX, DECK]) + [0, 0, 0.7]),
            {"waterline": 0.7},
            "z = 0.7 m; removed 36",
        ),
        ("a.gdf", gdf(BOX + [50, 0, 4]), {}, "moved its middle"),
        ("a.gdf", gdf(SOLID), {"draft": 4}, "cut off"),
        ("a.gdf", gdf(SOLID + [0, 0, 0.3]), {"waterline": 4.3}, "cut off"),
    ],
    ids=lambda value: value if isinstance(value, str) and len(value) < 20 else "",
)
def test_one_box_saved_in_many_ways(tmp_path, name, content, options, said):
    (tmp_path / name).write_bytes(
        gzip.compress(content.encode()) if name.endswith(".gz") else content.encode()
    )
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
        (gdf(BOX).replace("\n180\n", "\n180 1\n"), "higher-order"),
    ],
    ids=range(7),
)
def test_doubtful_meshes_name_the_cause(tmp_path, content, message):
    (tmp_path / "a.gdf").write_text(content)
    with pytest.raises(wk.InputError, match=message):
        wk.read_hull(tmp_path / "a.gdf")


@pytest.mark.parametrize(("suffix", "options"), [("ply", {"binary": False}), ("off", {}), ("tec", {})])
def test_a_file_that_ends_too_soon_does_not_hang_meshio(tmp_path, suffix, options):
    meshio, path = pytest.importorskip("meshio"), tmp_path / f"a.{suffix}"
    triangles = np.arange(4 * len(BOX), dtype="i4").reshape(-1, 4)[:, [0, 1, 2, 0, 2, 3]].reshape(-1, 3)
    meshio.write_points_cells(path, BOX.reshape(-1, 3), {"triangle": triangles}, **options)
    assert wk.read_hull(path).volume == pytest.approx(192)
    path.write_text("\n".join(path.read_text().split("\n")[:2]))
    with pytest.raises(wk.InputError, match="cannot be read"):
        wk.read_hull(path)


def test_example_buoy():
    assert wk.read_hull(cases.example("buoy.stl"), draft=4.5).volume == pytest.approx(
        36 * np.pi * 3.5, rel=1e-4
    )


def test_rm3_float(inputs):
    with pytest.warns(wk.AccuracyWarning, match="waterline=0.72 or waterline=0"):
        hull = wk.read_hull(inputs / "mesh_rm3_float.gdf")
    assert (hull.volume, hull.wetted_area) == pytest.approx((725.833, 472.346), abs=1e-3)
    assert "0.72 m" in hull.description and "1008" in hull.description


def test_what_a_file_leaves_open_is_warned_of(tmp_path):
    path = tmp_path / "a.gdf"
    path.write_text(gdf(SOLID - [0, 0, 4.3]))
    with pytest.warns(wk.AccuracyWarning, match="waterline=1.7 or waterline=0"):
        wk.read_hull(path)
    path.write_text(gdf(250 * BOX))
    with pytest.warns(wk.AccuracyWarning, match="2 m across, but could be 20 m"):
        wk.read_hull(path)


@pytest.mark.parametrize(
    ("name", "content", "hint", "remedy"),
    [
        ("a.gdf", gdf(SOLID), "Pass `draft`", {"draft": 4}),
        ("a.gdf", gdf(SOLID - [0, 0, 4]), "0 if it floats as drawn", {"waterline": 0}),
        ("a.gdf", gdf(SOLID - [0, 0, 4.3]), "waterline=", {"waterline": -0.3}),
        ("a.gdf", gdf(100 * BOX), '"cm"', {"units": "cm"}),
        ("a.gdf", gdf(np.round(BOX / 0.0254, 4)), '"in"', {"units": "in"}),
        ("a.dat", aqwa(2 * BOX, BOX), "Pick one with `body`", {"body": 2}),
        ("a.dat", aqwa(BOX[..., [0, 2, 1]] * [1, 1, -1] + [0, 1, 0], level=1), 'up="y"', {"up": "y"}),
    ],
    ids=range(7),
)
def test_each_hint_works(tmp_path, name, content, hint, remedy):
    (tmp_path / name).write_text(content)
    with pytest.raises((wk.InputError, wk.AccuracyWarning), match=hint):
        wk.read_hull(tmp_path / name)
    assert wk.read_hull(tmp_path / name, **remedy).volume == pytest.approx(192, rel=1e-5)


def test_formats_that_are_not_read_are_named(tmp_path, monkeypatch):
    monkeypatch.setitem(sys.modules, "h5py", None)
    for name, content, error, message in [
        ("a.step", "ISO-10303-21;", wk.InputError, "CAD model"),
        ("a.hst", "1 1 0.0", wk.InputError, "holds hydrostatics"),
        ("a.dat", aqwa(BOX, BOX), wk.InputError, r"bodies 1, 2\."),
        ("a.med", "x", ImportError, "pip install h5py"),
    ]:
        (tmp_path / name).write_text(content)
        with pytest.raises(error, match=message):
            wk.read_hull(tmp_path / name)


@given(st.floats(-2.9, 2.9))
def test_a_hairline_seam_anywhere_turns_no_panel(tmp_path_factory, at):
    sides, path = box_hull(8, 6, 4, 1).panels, tmp_path_factory.mktemp("seam") / "a.gdf"
    left, right = sides[1].copy(), sides[1].copy()
    left[left[:, 1] > 0, 1], right[right[:, 1] < 0, 1] = at, at + 0.01
    path.write_text(gdf(np.array([sides[0], left, right, *sides[2:]])))
    hull = wk.read_hull(path)
    assert hull.volume == pytest.approx(192, rel=2e-3) and "turned" not in hull.description


@given(
    st.sampled_from([("gdf", gdf), ("hst", hydrostar), ("dat", aqwa), ("stl", stl)]),
    st.sampled_from([0, 0.7, 4, 6]),
    st.sampled_from([0, 1.5]),
    st.integers(0, 9),
    st.booleans(),
)
def test_a_hull_in_any_convention_comes_back_or_is_questioned(
    tmp_path_factory, form, raised, freeboard, flips, told
):
    (suffix, write), path = form, tmp_path_factory.mktemp("hull")
    panels = np.concatenate([BOX, DECK]) * [1, 1, 1 + freeboard / 4] + [0, 0, freeboard + raised]
    panels[np.arange(len(panels)) % 9 < flips] = panels[np.arange(len(panels)) % 9 < flips, ::-1]
    (path / f"a.{suffix}").write_text(write(panels, level=raised) if suffix == "dat" else write(panels))
    try:
        with warnings.catch_warnings(action="error", category=wk.AccuracyWarning):
            assert wk.read_hull(
                path / f"a.{suffix}", waterline=raised if told else None
            ).volume == pytest.approx(192)
    except (wk.InputError, wk.AccuracyWarning):
        assert not told


def test_real_faults(inputs):
    for name in ("box_hairline_seam.gdf", "box_trailing_zero.gdf", "box.gdf.gz", "box_aqwa.dat"):
        assert wk.read_hull(inputs / "faults" / name).volume == pytest.approx(200, rel=1e-3)
    with pytest.warns(wk.AccuracyWarning, match="waterline=3 or waterline=0"):
        wk.read_hull(inputs / "faults" / "box_with_freeboard.gdf")
    assert wk.read_hull(inputs / "mesh_deepcwind.pnl").volume == pytest.approx(13_673, abs=1)


def in_memory(vertices, faces):
    return SimpleNamespace(vertices=vertices, faces=faces)


def assert_same(hull, other):
    assert hull.panels == pytest.approx(other.panels, abs=1e-5)
    assert hull.description.partition(":")[2] == other.description.partition(":")[2]


def test_any_vertices_and_faces_need_no_library(monkeypatch):
    for library in ("manifold3d", "trimesh", "meshio"):
        monkeypatch.setitem(sys.modules, library, None)
    outline = [(0, 0), (4, 0), (4, 2), (2, 2), (2, 4), (0, 4)]
    vertices = [(x, y, z) for z in (-2, 0) for x, y in outline]
    faces = [tuple(range(6)), *((n, (n + 1) % 6, (n + 1) % 6 + 6, n + 6) for n in range(6))]
    hull = wk.read_hull(in_memory(vertices, faces))
    assert (hull.volume, hull.wetted_area) == pytest.approx((24, 44))


def test_a_trimesh_gives_what_its_file_does(tmp_path):
    trimesh = pytest.importorskip("trimesh")
    mesh = trimesh.creation.cylinder(3000, 6000, sections=12)
    mesh.export(tmp_path / "a.stl")
    before = mesh.vertices.copy()
    hull, from_file = wk.read_hull(mesh, draft=2), wk.read_hull(tmp_path / "a.stl", draft=2)
    assert (hull.volume, hull.wetted_area) == pytest.approx((54, from_file.wetted_area))
    assert "from mm" in hull.description and (mesh.vertices == before).all()
    assert_same(wk.read_hull(trimesh.load(tmp_path / "a.stl"), draft=2), from_file)
    mesh.units = "cm"
    assert wk.read_hull(mesh, draft=20).volume == pytest.approx(54_000)
    with pytest.raises(wk.InputError, match=r"scene.to_mesh\(\)"):
        wk.read_hull(mesh.scene(), draft=20)
    assert wk.read_hull(mesh.scene().to_mesh(), draft=20, units="cm").volume == pytest.approx(54_000)


@pytest.mark.parametrize(
    "build",
    [
        lambda cpt: cpt.mesh_sphere(radius=3, resolution=(8, 8)),
        lambda cpt: cpt.mesh_sphere(radius=3, resolution=(8, 8), axial_symmetry=True),
        lambda cpt: cpt.mesh_parallelepiped((8, 6, 4), resolution=(4, 4, 4), reflection_symmetry=True),
        lambda cpt: cpt.mesh_vertical_cylinder(length=4, radius=3, reflection_symmetry=True),
    ],
    ids=["triangles and quads", "wedges", "quarters", "a cylinder's halves"],
)
def test_a_capytaine_mesh_gives_what_its_file_does(tmp_path, build):
    mesh = build(capytaine())
    (tmp_path / "a.gdf").write_text(gdf(to_panels(mesh)))
    hull, from_file = wk.read_hull(mesh, waterline=0), wk.read_hull(tmp_path / "a.gdf", waterline=0)
    assert (hull.volume, hull.wetted_area) == pytest.approx((from_file.volume, from_file.wetted_area))
    assert hull.wetted_area == pytest.approx(mesh.immersed_part().faces_areas.sum())
    assert wk.read_hull(mesh.immersed_part()).volume == pytest.approx(hull.volume)


def test_a_capytaine_body_is_told_to_pass_its_mesh(tmp_path):
    body = capytaine().FloatingBody(to_mesh(BOX + [0, 0, 0.7]), capytaine().rigid_body_dofs())
    with pytest.raises(wk.InputError, match="pass body.mesh, or keep its DOFs with Device.from_body"):
        wk.read_hull(body)
    (tmp_path / "a.gdf").write_text(gdf(BOX + [0, 0, 0.7]))
    with pytest.warns(wk.AccuracyWarning, match="waterline=0.7 or waterline=0"):
        assert_same(wk.read_hull(body.mesh), wk.read_hull(tmp_path / "a.gdf"))


@pytest.mark.parametrize(
    ("vertices", "faces", "message"),
    [
        (np.eye(3), [[1, 2, 3]], "counted from 0"),
        (np.eye(3), [[0, 1, -1]], "counted from 0"),
        (np.eye(3), [[0.0, 1.0, 2.0]], "whole numbers"),
        (np.eye(3), [3, 0, 1, 2], "each of its faces"),
        (np.eye(3), None, "each of its faces"),
        (np.eye(3), [], "no faces"),
        (np.eye(3)[:, :2], [[0, 1, 2]], "in three dimensions"),
        (np.eye(3) * np.nan, [[0, 1, 2]], "NaN"),
        (np.eye(3), np.zeros((100_001, 3), dtype=int), "100,001 faces"),
    ],
    ids=range(9),
)
def test_a_faulty_mesh_in_memory_names_the_cause(vertices, faces, message):
    with pytest.raises(wk.InputError, match=message):
        wk.read_hull(in_memory(vertices, faces))


@pytest.mark.parametrize("name", ["upload", "upload.gz", "upload.bin"])
@pytest.mark.parametrize("has_meshio", [True, False])
def test_a_name_that_tells_no_format_is_asked_for(tmp_path, monkeypatch, name, has_meshio):
    if not has_meshio:
        monkeypatch.setitem(sys.modules, "meshio", None)
    (tmp_path / name).write_text(gdf(BOX))
    with pytest.raises((wk.InputError, ImportError), match="Give it a name with its format's suffix"):
        wk.read_hull(tmp_path / name)
    assert wk.read_hull((tmp_path / name).rename(tmp_path / "a.gdf")).volume == pytest.approx(192)


def test_aqwa_structures_may_use_the_same_node_numbers(tmp_path):
    decks = [aqwa(panels).split("      NOD5\n")[1].split(" END\n") for panels in (BOX, 2 * BOX)]
    nodes = "".join(f"      STRC{body:10}\n{deck[0]}" for body, deck in enumerate(decks, 1))
    elements = decks[0][1] + "\n" + decks[1][1].replace("ELM1", "ELM2")
    (tmp_path / "a.dat").write_text(f"          COOR\n{nodes} END\n{elements}\n")
    volumes = [wk.read_hull(tmp_path / "a.dat", body=body).volume for body in (1, 2)]
    assert volumes == pytest.approx([192, 8 * 192])


def test_tank_cube(inputs):
    with pytest.raises(wk.InputError, match="200 m high, which does not suit a draft of 0.1 m.*units="):
        wk.read_hull(inputs / "faults" / "tank_cube_mm.stl", draft=0.1)
    hull = wk.read_hull(inputs / "faults" / "tank_cube_mm.stl", draft=0.1, units="mm")
    assert hull.volume == pytest.approx(0.004)


@pytest.mark.parametrize(
    ("name", "content", "options", "units", "length"),
    [
        ("a.stl", stl(25 * SOLID), {"draft": 0.1}, "mm", 0.2),
        ("a.stl", stl(5 * SOLID), {"draft": 0.02}, "mm", 0.04),
        ("a.stl", stl(5 * SOLID), {"draft": 0.2}, "cm", 0.4),
        ("a.stl", stl(SOLID), {"draft": 0.1016}, "in", 0.2032),
        ("a.stl", stl(10 * SOLID + [0, 0, 30]), {"waterline": 0.07}, "mm", 0.08),
        ("a.stl", stl(25 * SOLID - [0, 0, 90]), {"waterline": 0.01}, "mm", 0.2),
        ("a.stl", stl(10 * SOLID - [0, 0, 40]), {"waterline": 0}, "mm", 0.08),
        ("a.stl", "# units: m\n" + stl(25 * SOLID), {"draft": 0.1}, "mm", 0.2),
        ("a.gdf", gdf(25 * BOX), {}, "mm", 0.2),
    ],
    ids=range(9),
)
def test_a_model_that_could_be_full_size_asks_for_its_unit(tmp_path, name, content, options, units, length):
    (tmp_path / name).write_text(content)
    with pytest.raises((wk.InputError, wk.AccuracyWarning), match=f'units=.*"{units}"'):
        wk.read_hull(tmp_path / name, **options)
    hull = wk.read_hull(tmp_path / name, **options, units=units)
    assert hull.volume == pytest.approx(192 * (length / 8) ** 3)


def test_a_draft_in_the_files_unit_is_questioned(tmp_path):
    (tmp_path / "a.stl").write_text(stl(25 * SOLID))
    with pytest.warns(wk.AccuracyWarning, match="could be a model of 200 mm"):
        wk.read_hull(tmp_path / "a.stl", draft=100)
    with pytest.warns(wk.AccuracyWarning, match="Give `draft` or `waterline` in metres"):
        wk.read_hull(tmp_path / "a.stl", draft=100, units="mm")
    assert wk.read_hull(tmp_path / "a.stl", draft=0.1, units="mm").volume == pytest.approx(0.003)


@pytest.mark.parametrize(
    ("name", "content", "options", "volume"),
    [
        ("a.stl", stl(10 * SOLID), {"draft": 4}, 19_200),
        ("a.gdf", gdf(10 * BOX), {}, 192_000),
        ("a.stl", stl(25 * SOLID), {"draft": 0.1, "units": "m"}, 3000),
        ("a.stl", stl(SOLID), {"draft": 60}, 288),
    ],
    ids=["a barge", "a platform", "confirmed", "submerged"],
)
def test_a_full_size_hull_is_not_questioned(tmp_path, name, content, options, volume):
    (tmp_path / name).write_text(content)
    assert wk.read_hull(tmp_path / name, **options).volume == pytest.approx(volume)


def test_a_stream_tells_its_format_by_its_name():
    path = wk.cases.example("buoy.stl")
    upload = {"name": "buoy.stl", "content": memoryview(path.read_bytes())}
    assert wk.read_hull(upload, draft=4).volume == wk.read_hull(path, draft=4).volume
    with pytest.raises(wk.InputError, match="name with its format's suffix"):
        wk.read_hull(io.BytesIO(path.read_bytes()), draft=4)
