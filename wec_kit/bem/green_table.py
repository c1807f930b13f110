"""The wave part of the Green function at one frequency, as two small tables.

The wave part is a(R, z + ζ) + b(R, z - ζ): see `wave_part`. Both are tabulated with their slopes, and read by cubic
interpolation.

a is singular where R and z + ζ are both zero. So along each of them its nodes are spaced in proportion to their
distance from there, down to the scale of the nearest pair of panels. They also stay a small part of a wavelength apart.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from wec_kit.bem.capytaine_bridge import PanelSet
from wec_kit.bem.wave_part import WavePart
from wec_kit.support.checks import Array
from wec_kit.support.compilation import compiled, inlined

_GROWTH = 0.13  # From one node to the next, in the logarithm of the distance from the singularity.
_PHASE_STEP = 0.3  # [rad] of the wave, between nodes. A cubic is then right to 2e-4 at worst.
_DEPTH_STEPS = 6  # Of z - ζ, in one depth of water. b's singularities are at twice the depth.
# How much closer the nodes are for a thin plate, which feels the small difference between its two faces.
_FINER_IF_THIN = 5
_STENCIL = 4  # Nodes of a cubic.
# At a node: the value, its slope along R and its slope upwards, each as real and imaginary part.
_ENTRIES = 6
# Of the nearest distance. The first node is this far from R = 0, where the source itself is.
_OFF_AXIS = 1e-3


class Extent(NamedTuple):
    """What a table must cover [m].

    Attributes
    ----------
    nearest
        The least distance from a point to the image of a source in the surface.
    widest
        The greatest distance in plan.
    deepest
        The greatest depth of a point or a source.
    is_thin
        Whether some part of the hull is thinner than its panels are wide.
    """

    nearest: float
    widest: float
    deepest: float
    is_thin: bool


class GreenTable(NamedTuple):
    """The tables, and what turns a distance [m] into a place among their nodes.

    Attributes
    ----------
    entries
        The rows of a, and then those of b. Along a row come the `_ENTRIES` of each node of R.
    rows_of_a
        How many rows are a's.
    scale
        The distance [m] from which the nodes of R and of z + ζ grow apart.
    growth
        The step from one node to the next, in the logarithm of the distance.
    nodes_per_metre
        What the wavelength adds to both.
    deepest
        b's rows run from minus this [m] to plus this,
    row_step
        so far [m] apart.
    """

    entries: Array
    rows_of_a: int
    scale: float
    growth: float
    nodes_per_metre: float
    deepest: float
    row_step: float


def green_table(wavenumber: float, depth: float, extent: Extent, adjoint: bool) -> GreenTable:
    """The tables. Upward slopes are by the point's height if `adjoint`, and otherwise by the source's."""
    scale = extent.nearest
    growth = _GROWTH / _FINER_IF_THIN if extent.is_thin else _GROWTH
    nodes_per_metre = wavenumber / _PHASE_STEP
    distance = np.maximum(_nodes(scale, growth, nodes_per_metre, extent.widest), _OFF_AXIS * scale)
    sums = -_nodes(scale, growth, nodes_per_metre, 2 * extent.deepest)
    steps = max(math.ceil(_DEPTH_STEPS * extent.deepest / depth), _STENCIL // 2)
    differences = np.linspace(-extent.deepest, extent.deepest, 2 * steps + 1)

    wave_part = WavePart(distance, wavenumber, depth)
    rows = wave_part.by_sum(sums)
    if math.isfinite(depth):
        by_whose_height = [1, 1, 1 if adjoint else -1]  # z - ζ falls as the source rises.
        rows = np.concatenate([rows, wave_part.by_difference(differences) * by_whose_height])
    entries = rows.view(float).reshape(len(rows), -1)
    return GreenTable(
        entries, len(sums), scale, growth, nodes_per_metre, extent.deepest, extent.deepest / steps
    )


def _nodes(scale: float, growth: float, nodes_per_metre: float, longest: float) -> Array:
    """The distances [m], up to the `longest`, at which `_place` is a whole number."""
    place_of = _place.py_func
    count = max(math.ceil(place_of(longest, scale, growth, nodes_per_metre)) + 1, _STENCIL)
    distance = np.zeros(count)
    for _ in range(20):  # Newton's method, which approaches from below since the place is concave.
        slope = 1 / (growth * (scale + distance)) + nodes_per_metre
        distance += (np.arange(count) - place_of(distance, scale, growth, nodes_per_metre)) / slope
    return distance


@inlined
def _place(distance: Any, scale: float, growth: float, nodes_per_metre: float) -> Any:
    """Where a `distance` [m], in plan or in depth, lies among the nodes."""
    return np.log(1 + distance / scale) * (1 / growth) + distance * nodes_per_metre


def add_wave_part(
    table: GreenTable, points: PanelSet, sources: PanelSet, adjoint: bool, single: Array, double: Array
) -> None:
    """Add each source's wave part, at its centre and times its area, to the layers (block, source, point).

    The `points` are those of all the blocks, in a row.
    """
    _add_wave_part(
        *table,
        points.faces_centers,
        points.faces_normals,
        sources.faces_centers,
        sources.faces_normals,
        sources.faces_areas,
        adjoint,
        single,
        double,
    )


@inlined
def _cubic(place: float, nodes: int) -> tuple[int, float, float, float, float]:
    """The first of the four nodes around a `place`, and Lagrange's weight for each."""
    first = min(max(int(place) - 1, 0), nodes - _STENCIL)
    t = place - first
    return (
        first,
        (t - 1) * (t - 2) * (t - 3) * (-1 / 6),
        t * (t - 2) * (t - 3) * 0.5,
        t * (t - 1) * (t - 3) * -0.5,
        t * (t - 1) * (t - 2) * (1 / 6),
    )


@inlined
def _add_rows(entries: Array, place: float, first_row: int, rows: int, first_node: int, nodes: Array) -> None:
    """Add the entries of four nodes of R, at a `place` among some `rows`, to `nodes`."""
    first, w0, w1, w2, w3 = _cubic(place, rows)
    row = np.uint64(first_row + first)  # Unsigned, which spares Numba its test for negative indices.
    one = np.uint64(1)
    for index in range(_STENCIL * _ENTRIES):
        column = np.uint64(first_node * _ENTRIES + index)
        lower = w0 * entries[row, column] + w1 * entries[row + one, column]
        upper = w2 * entries[row + one + one, column] + w3 * entries[row + one + one + one, column]
        nodes[index] += lower + upper


@compiled
def _add_wave_part(
    entries: Array,
    rows_of_a: int,
    scale: float,
    growth: float,
    nodes_per_metre: float,
    deepest: float,
    row_step: float,
    points: Array,
    point_normals: Array,
    sources: Array,
    source_normals: Array,
    areas: Array,
    adjoint: bool,
    single: Array,
    double: Array,
) -> None:
    blocks, _, points_in_block = single.shape
    rows_of_b = len(entries) - rows_of_a
    nodes = np.empty(_STENCIL * _ENTRIES)
    for block in range(blocks):
        for j in range(len(sources)):
            for place_in_block in range(points_in_block):
                i = block * points_in_block + place_in_block
                dx = points[i, 0] - sources[j, 0]
                dy = points[i, 1] - sources[j, 1]
                distance = math.sqrt(dx * dx + dy * dy)
                plan_place = _place(distance, scale, growth, nodes_per_metre)
                first_node, w0, w1, w2, w3 = _cubic(plan_place, entries.shape[1] // _ENTRIES)

                # First between the rows, for four nodes of R at once.
                for index in range(_STENCIL * _ENTRIES):
                    nodes[index] = 0.0
                place_in_a = _place(-(points[i, 2] + sources[j, 2]), scale, growth, nodes_per_metre)
                _add_rows(entries, place_in_a, 0, rows_of_a, first_node, nodes)
                if rows_of_b:
                    place_in_b = (points[i, 2] - sources[j, 2] + deepest) / row_step
                    _add_rows(entries, place_in_b, rows_of_a, rows_of_b, first_node, nodes)

                # Then between those nodes.
                for entry in range(_ENTRIES):
                    nearer = w0 * nodes[entry] + w1 * nodes[entry + _ENTRIES]
                    nodes[entry] = (
                        nearer + w2 * nodes[entry + 2 * _ENTRIES] + w3 * nodes[entry + 3 * _ENTRIES]
                    )
                value = complex(nodes[0], nodes[1])
                by_distance = complex(nodes[2], nodes[3])
                by_height = complex(nodes[4], nodes[5])

                # The double layer is the slope along the normal: the point's if adjoint, or else the source's.
                if adjoint:
                    outwards = dx * point_normals[i, 0] + dy * point_normals[i, 1]
                    upwards = point_normals[i, 2]
                else:
                    outwards = -(dx * source_normals[j, 0] + dy * source_normals[j, 1])
                    upwards = source_normals[j, 2]
                outwards /= max(distance, _OFF_AXIS * scale)
                single[block, j, place_in_block] += areas[j] * value
                double[block, j, place_in_block] += areas[j] * (outwards * by_distance + upwards * by_height)
