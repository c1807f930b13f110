"""The wetted surface of CAD solids is what the sea can reach."""

import sys
import warnings

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import ndimage
from scipy.spatial.transform import Rotation
from test_read_hull import gdf, stl

import wec_kit as wk
from wec_kit import cases
from wec_kit.bem.shapes import box_hull, revolved_hull
from wec_kit.hydro.panels import panel_geometry
from wec_kit.mesh.mending import tidy

CUBE = np.indices((2, 2, 2)).reshape(3, -1).T
FACES = np.array([[0, 2, 6, 4], [1, 5, 7, 3], [0, 4, 5, 1], [2, 3, 7, 6], [0, 1, 3, 2], [4, 6, 7, 5]])


def box(low, high):
    """Six panels that face outward: the bottom, the top, and then the sides."""
    return np.where(CUBE, high, low)[FACES].astype(float)


def prism(outline, bottom, top):
    """The faces of an upright prism, with its ends as one polygon each."""
    below, above = ([[x, y, z] for x, y in outline] for z in (bottom, top))
    return [
        below[::-1],
        above,
        *([below[n - 1], below[n], above[n], above[n - 1]] for n in range(len(outline))),
    ]


def obj(title="", **parts):
    """Named parts, with all that Blender writes beside the faces, and indices that count backwards."""
    lines = [title, "mtllib absent.mtl"]
    for name, faces in parts.items():
        lines += [f"o {name}", "vt 0 0", "vn 0 0 1", "usemtl paint", "s off", "g plating"]
        for face in faces:
            lines += [f"v {x} {y} {z}" for x, y, z in face]
            lines += ["f " + " ".join(f"{corner}/1/1" for corner in range(-len(face), 0))]
        lines += ["l -1 -2"]
    return "\n".join(lines) + "\n"


def scrambled(panels, rng):
    """Triangles in any order, which face either way and halve their panels along either diagonal."""
    panels = np.array([np.roll(panel, rng.integers(4), axis=0) for panel in panels])
    triangles = rng.permutation(panels[:, [0, 1, 2, 0, 2, 3]].reshape(-1, 3, 3))
    return np.array([rng.permutation(triangle) for triangle in triangles])[:, [0, 1, 2, 2]]


@pytest.fixture(scope="module")
def read(tmp_path_factory):
    folder = tmp_path_factory.mktemp("solids")

    def write_and_read(name, content, **options):
        (folder / name).write_bytes(content.encode() if isinstance(content, str) else content)
        return wk.read_hull(folder / name, **options)

    return write_and_read


@pytest.fixture
def no_extra(monkeypatch):
    for library in ("manifold3d", "trimesh", "meshio"):
        monkeypatch.setitem(sys.modules, library, None)


BARGE = box((-5, -3, -2), (5, 3, 1))
COLUMN = box((-1, -1, -8), (1, 1, 0.5))
TANK = box((-4.9, -2.9, -1.9), (4.9, 2.9, 0.9))
RING = [box((-5, -3, -2), (-1, 3, 1)), box((1, -3, -2), (5, 3, 1))]
RING += [box((-1, -3, -2), (1, -1, 1)), box((-1, 1, -2), (1, 3, 1))]
FLOOR = box((-5, -3, -3), (5, 3, -2))
# Each has its volume and its wetted area.
NESTED = {
    "hollow": ([BARGE, TANK[:, ::-1]], 120, 124),
    "tank that faces out": ([BARGE, TANK], 120, 124),
    "sunken tank": ([BARGE, box((0, 0, -1.5), (2, 1, -0.5))], 120, 124),
    "solid in a void": ([BARGE, TANK[:, ::-1], box((0, 0, -1), (1, 1, 0.5))], 120, 124),
    "walls of half a millimetre": ([BARGE, BARGE * 0.9999], 120, 124),
    "apart": ([BARGE, COLUMN + [7, 0, 0]], 152, 192),
}
JOINED = {
    "overlapping": ([BARGE, COLUMN], 144, 172),
    "standing on a face": ([BARGE, box((-1, -1, -8), (1, 1, -2))], 144, 172),
    "open where it is hidden": ([BARGE, np.delete(box((-1, -1, -8), (1, 1, -1)), 1, axis=0)], 144, 172),
    "sharing a face": ([BARGE, BARGE + [10, 0, 0]], 240, 224),
    "a bulkhead": ([BARGE[:5], BARGE + [10, 0, 0]], 240, 224),
    "one within the other's walls": ([BARGE, box((-5, -3, -2), (0, 3, 1))], 120, 124),
    "a moonpool": (RING, 112, 136),
    "a dry hold": ([*RING, FLOOR], 180, 156),
    "a flooded tube": ([*RING[:2], FLOOR, box((-1, -3, -1), (1, 3, 1))], 168, 188),
}


@pytest.mark.parametrize("case", NESTED)
def test_what_is_sealed_in_is_left_out_with_no_extra(read, no_extra, case):
    parts, volume, area = NESTED[case]
    panels = np.concatenate(parts)
    for drawn in (panels, scrambled(panels, np.random.default_rng(0))):
        hull = read("a.stl", stl(drawn), waterline=0)
        assert (hull.volume, hull.wetted_area) == pytest.approx((volume, area))


@pytest.mark.parametrize("case", JOINED)
def test_parts_are_united(read, case):
    pytest.importorskip("manifold3d")
    parts, volume, area = JOINED[case]
    panels = np.concatenate(parts)
    for name, content in [
        ("a.gdf", gdf(panels)),
        ("a.stl", stl(scrambled(panels, np.random.default_rng(0)))),
    ]:
        hull = read(name, content, waterline=0)
        assert (hull.volume, hull.wetted_area) == pytest.approx((volume, area))


@pytest.mark.parametrize("case", JOINED)
def test_without_the_extra_parts_come_out_right_or_ask_for_it(read, no_extra, case):
    parts, volume, area = JOINED[case]
    try:
        hull = read("a.stl", stl(np.concatenate(parts)), waterline=0)
    except ImportError as error:
        assert "touch or overlap" in str(error) and "[readers]" in str(error)
    else:
        assert (hull.volume, hull.wetted_area) == pytest.approx((volume, area))


def test_plain_files_need_no_extra(read, no_extra):
    assert wk.read_hull(cases.example("buoy.stl"), draft=4).draft == pytest.approx(4)
    assert read("a.obj", obj(barge=BARGE), draft=2).volume == pytest.approx(120)


@pytest.mark.parametrize(
    ("profile", "section"),
    [
        ([(0, -2), (5, -2), (5, 1), (4.9, 1), (4.9, -1.9), (0, -1.9)], 25),
        ([(0.2, 1), (0.2, -2), (5, -2), (5, 1), (0.2, 1)], 25 - 0.04),
    ],
    ids=["an open boat is dry inside", "a narrow moonpool is wet"],
)
def test_one_surface_that_doubles_back(read, profile, section):
    panels = revolved_hull(np.array(profile) - [0, 1], 12).panels + [0, 0, 1]
    assert read("a.stl", stl(panels), waterline=0).volume == pytest.approx(2 * np.pi * section)


def by_voxels(boxes):
    """The volume and the wetted area of boxes with corners on a grid of 1 m, by flooding that grid."""
    solid = np.zeros((9, 9, 7), dtype=bool)
    for low, high in boxes:
        solid[low[0] : high[0], low[1] : high[1], low[2] : high[2]] = True
    water, _ = ndimage.label(~solid[:, :, :5])
    dry = water != water[0, 0, 0]
    return dry.sum(), sum(np.diff(dry, axis=axis).sum() for axis in range(3))


def random_boxes(rng):
    lows = rng.integers(1, 5, (rng.integers(2, 7), 3))
    return [(low, low + rng.integers(1, [5, 5, 4])) for low in lows]


@settings(max_examples=15)
@given(st.integers(0, 10**6), st.booleans())
def test_any_heap_of_boxes_displaces_what_its_voxels_do(read, seed, is_turned):
    pytest.importorskip("manifold3d")
    rng = np.random.default_rng(seed)
    boxes = random_boxes(rng)
    panels = scrambled(np.concatenate([box(*each) for each in boxes]), rng)
    if is_turned:  # And rounded, so that walls no longer quite meet.
        panels = (panels @ Rotation.from_euler("z", rng.uniform(0, 6)).as_matrix()).round(5)
    hull = read("a.stl", stl(panels), waterline=5)
    assert (hull.volume, hull.wetted_area) == pytest.approx(by_voxels(boxes), rel=2e-3 if is_turned else 1e-6)


def test_a_united_solid_has_the_added_mass_of_one_drawn_whole(read):
    pytest.importorskip("manifold3d")
    whole = box_hull(10, 6, 2, 12)
    parts = np.concatenate([box((-5, -3, -2), (1.3, 3, 1)), box((-0.6, -3, -2), (5, 3, 0.5)), TANK / 3])
    united = read("a.stl", stl(scrambled(parts, np.random.default_rng(1))), waterline=0)
    options = {"depth": np.inf, "omega": [1.0]}
    added = [
        wk.solve_array(wk.Device.from_hull(hull, ["surge", "heave"], **options), [[0, 0]], 1.0).added_mass
        for hull in (united, whole)
    ]
    assert np.diag(added[0].squeeze()) == pytest.approx(np.diag(added[1].squeeze()), rel=0.03)
    _, _, areas = panel_geometry(united.panels)
    assert areas.min() > 0.5 * areas.max() and len(united.lid()) > 10


def test_bem_bodies_that_overlap_are_united_or_refused(read):
    pytest.importorskip("manifold3d")
    coarse, fine = box_hull(10, 6, 2, 4).panels, box_hull(10, 6, 2, 8).panels
    with_seams = np.concatenate([coarse[:-16], fine[-64:]])
    column = box_hull(2, 2, 8, 5).panels
    assert read("a.gdf", gdf(np.concatenate([with_seams, column]))).volume == pytest.approx(144)
    torn = with_seams + np.random.default_rng(0).uniform(0, 1e-3, with_seams.shape) * [1, 1, 0]
    with pytest.raises(wk.InputError, match="passes through itself"):
        read("a.gdf", gdf(np.concatenate([torn, column])))


def test_a_sheet_is_left_out_if_small_and_the_hull_can_be_read_without_it(read):
    pytest.importorskip("manifold3d")
    rudder = np.array([[[4, 0, -1], [5.5, 0, -1], [5.5, 0, -2.5], [4, 0, -2.5]]])
    with pytest.warns(wk.AccuracyWarning, match="sheets with no thickness"):
        hull = read("a.obj", obj(barge=BARGE, spar=COLUMN, rudder=rudder), waterline=0)
    assert hull.volume == pytest.approx(144)
    content = obj(barge=BARGE, spar=COLUMN, keel=rudder * [4, 1, 2] - [18, 0, 0])
    with pytest.raises(wk.InputError, match=r"pass `body`: it has 'barge', 'spar', 'keel'\."):
        read("a.obj", content, waterline=0)
    assert read("a.obj", content, waterline=0, body="barge").volume == pytest.approx(120)


def test_two_triangles_with_one_centre_are_not_repeats():
    triangles = np.array(
        [[[0, 0, 0], [3, 0, 0], [0, 3, 0]], [[2, 2, 0], [-1, 2, 0], [2, -1, 0]]], dtype=float
    )
    assert len(tidy(triangles[[0, 1, 0]][:, [0, 1, 2, 2]], [])) == 2


def test_a_hollow_shell_with_open_seams(read):
    shell = np.concatenate([BARGE, TANK[:, ::-1]])
    shell += np.random.default_rng(0).uniform(0, 1e-3, shell.shape)
    assert read("a.stl", stl(shell), waterline=0).volume == pytest.approx(120, rel=1e-3)


def test_a_small_hole_is_warned_of(read):
    with pytest.warns(wk.AccuracyWarning, match="has small holes"):
        read("a.gdf", gdf(box_hull(8, 6, 4, 12).panels[:-1]))


@pytest.mark.parametrize("start", [0, 3, 4])
def test_a_concave_face_is_not_filled_in(read, start):
    outline = np.roll([(0, 0), (6, 0), (6, 5), (4, 5), (4, 2), (2, 2), (2, 5), (0, 5)], start, axis=0)
    hull = read("a.obj", obj(slipway=prism(outline, -2, 1)), draft=2)
    assert (hull.volume, hull.wetted_area) == pytest.approx((48, 24 + 56))


def test_parts_are_named_and_can_be_picked(read):
    content = obj(**{f"float {n}": BARGE + [20 * n, 0, 0] for n in range(8)}, spar=COLUMN)
    with pytest.raises(wk.InputError, match=r"bodies 'float 0', .* and 3 more. Pick one with `body`"):
        read("a.obj", content, waterline=0, body="buoy")
    assert read("a.obj", content, waterline=0, body="float 0").volume == pytest.approx(120)
    named = stl(BARGE).replace("solid", "solid barge") + stl(COLUMN).replace("solid", "solid spar")
    assert read("a.stl", named, waterline=0, body="spar").volume == pytest.approx(32)


def test_blenders_y_up_is_asked_about(read):
    content = obj("# Blender 4.2.0", barge=BARGE[..., [0, 2, 1]] * [1, 1, -1])
    with pytest.warns(wk.AccuracyWarning, match='Pass up="y" or up="z"'):
        read("a.obj", content, draft=2)
    assert read("a.obj", content, draft=2, up="y").volume == pytest.approx(120)
    assert read("a.obj", content, draft=2, up="z").volume == pytest.approx(60)
    on_a_keel = obj("# Blender 4.2.0", barge=BARGE, keel=box((-1, -1, -5), (1, 1, -4)))
    assert read("a.obj", on_a_keel, waterline=0).volume == pytest.approx(124)


@pytest.mark.parametrize(
    ("title", "metres"),
    [
        ("# This file uses centimeters as units for non-parametric coordinates.", 0.01),
        ("# File units = inches", 0.0254),
        ("# All dimensions in feet", 0.3048),
        ("# UNITS: Millimetres", 0.001),
        ("# Units: SI", 1),
        ("# A power unit in a barge, one of 3 units in all", 1),
    ],
)
def test_a_stated_unit_is_heeded(read, title, metres):
    assert read("a.obj", obj(title, barge=BARGE / metres), draft=2).volume == pytest.approx(120)


def test_a_doubtful_unit_is_settled_by_the_argument(read):
    unknown = obj("# units: cubits", barge=BARGE)
    with pytest.raises(wk.InputError, match="'cubits'.*units=\"m\""):
        read("a.obj", unknown, draft=2)
    unlikely = obj("# units: cm", barge=BARGE)
    with pytest.warns(wk.AccuracyWarning, match="0.1 m across"):
        read("a.obj", unlikely, waterline=0)
    for content in (unknown, unlikely):
        assert read("a.obj", content, draft=2, units="m").volume == pytest.approx(120)
    assert read("a.stl", stl(BARGE / 0.9144), draft=2, units="Yards").volume == pytest.approx(120)
    for units in ("kg", 3):
        with pytest.raises(wk.InputError, match="Unknown units"):
            read("a.stl", stl(BARGE), draft=2, units=units)


def binary_stl(panels, title=b""):
    facets = np.zeros(2 * len(panels), [("numbers", "<f4", (4, 3)), ("colour", "<u2")])
    facets["numbers"][:, 1:] = panels[:, [0, 1, 2, 0, 2, 3]].reshape(-1, 3, 3)
    return title.ljust(80) + len(facets).to_bytes(4, "little") + facets.tobytes()


def test_binary_stl(read):
    content = binary_stl(100 * BARGE, b"solid UNITS=CM")
    assert read("a.stl", content + b"\n", draft=2).volume == pytest.approx(120)
    with pytest.raises(wk.InputError, match="declares 12 facets"):
        read("a.stl", content[:-60], draft=2)


def test_gltf_is_in_metres_with_y_up_and_its_parts_in_place(read):
    trimesh = pytest.importorskip("trimesh")
    scene = trimesh.Scene()
    for name, extents, height in [("barge", (10, 3, 6), -0.5), ("spar", (2, 8.5, 2), -3.75)]:
        placement = trimesh.transformations.translation_matrix([0, height, 0])
        scene.add_geometry(trimesh.creation.box(extents), node_name=name, transform=placement)
    content = scene.export(file_type="glb")
    assert read("a.glb", content, waterline=0).volume == pytest.approx(144)
    assert read("a.glb", content, waterline=0, body="spar").volume == pytest.approx(32)
    with pytest.raises(wk.InputError, match="in another file"):
        read("a.gltf", scene.export(file_type="gltf")["model.gltf"], waterline=0)


def full_stl(panels):
    facets = panels[:, [0, 1, 2, 0, 2, 3]].reshape(-1, 3, 3)
    corners = ["".join(f"vertex {x} {y} {z}\n" for x, y, z in facet) for facet in facets]
    return (
        "solid\n" + "".join(f"facet\nouter loop\n{each}endloop\nendfacet\n" for each in corners) + "endsolid"
    )


@settings(max_examples=12)
@given(st.integers(0, 10**6))
@pytest.mark.parametrize("suffix", ["stl", "obj", "gdf"])
def test_a_damaged_file_reads_the_same_or_is_questioned(read, suffix, seed):
    pytest.importorskip("manifold3d")
    rng = np.random.default_rng(seed)
    panels = rng.permutation(np.concatenate([BARGE, COLUMN, TANK / 2]))
    lines = {"stl": full_stl(panels), "obj": obj(hull=panels), "gdf": gdf(panels)}[suffix].split("\n")
    at = rng.integers(len(lines))
    start_of_line = " ".join(lines[at].split()[:-1])
    damage = [lines[at + 1 :], [start_of_line, *lines[at + 1 :]], [start_of_line], lines[at - 1 :]][seed % 4]
    try:
        with warnings.catch_warnings(action="error", category=wk.AccuracyWarning):
            hull = read(f"a.{suffix}", "\n".join([*lines[:at], *damage]) + "\n", waterline=0)
    except (wk.InputError, wk.AccuracyWarning):
        return
    assert hull.volume == pytest.approx(144)


def test_real_faults(inputs):
    pytest.importorskip("manifold3d")
    for name, options, volume in [
        ("hull_hollow_shell.stl", {"draft": 2}, 120),
        ("hull_blender.obj", {"draft": 2}, 120),
        ("hull_overlapping_solids.obj", {"waterline": 0}, 144),
    ]:
        assert wk.read_hull(inputs / "faults" / name, **options).volume == pytest.approx(volume)


def test_the_panel_opposite_a_hole_is_not_turned(read):
    panels = box_hull(8, 6, 4, 14).panels[1:].copy()
    panels[::3] = panels[::3, ::-1]
    with pytest.warns(wk.AccuracyWarning, match="has small holes"):
        hull = read("a.gdf", gdf(panels))
    centres, normals, _ = panel_geometry(hull.panels)
    assert (np.vecdot(centres, normals) > 0).all()
