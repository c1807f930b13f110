"""One hull's transfer matrices at one frequency, by the boundary element method.

McNatt et al. (2015) send plane waves at the hull from many headings, and project each scattered field on
partial waves. A partial wave is a Fourier sum of plane waves over their headings, so here that sum is taken
in closed form before the solve: the same matrices, with no rounding error in high orders, and evanescent
waves arrive in the same way. The projection is exact too, by the Green function's own series.
"""

import numpy as np
from scipy.linalg import lapack
from scipy.spatial import KDTree

from wec_kit.bem.capytaine_bridge import PanelSet
from wec_kit.bem.green_table import Extent, green_table
from wec_kit.bem.influence import Influence
from wec_kit.hydro.hull import Hull
from wec_kit.hydro.lid import ON_SURFACE
from wec_kit.hydro.panels import vector_areas
from wec_kit.hydro.partial_waves import Modes
from wec_kit.hydro.symmetry import Symmetry
from wec_kit.hydro.transfer import RINGS, size_on_hull
from wec_kit.support.checks import Array, InputError
from wec_kit.waves.dispersion import GRAVITY

_EXTRA_HARMONICS = 22  # Beyond the highest order, in the near field.
_BACK_TO_BACK = -0.9  # The cosine between two normals that are within 25° of opposite.


class PanelModel:
    """A hull with its lid, ready to be solved at any frequency.

    Parameters
    ----------
    hull, lid
        The wetted surface, and the panels (panel, 4, 3) that suppress irregular frequencies.
    motions
        The displacement at each hull panel's centre, per unit of each DOF: (dof, panel, 3).
    depth, density
        Of the water [m, kg/m³].
    order, evanescent_modes
        The partial waves to keep.
    method
        Capytaine's "direct" (potential) or "indirect" (source) formulation.
    """

    def __init__(
        self,
        hull: Hull,
        lid: Array,
        motions: Array,
        depth: float,
        density: float,
        order: int,
        evanescent_modes: int,
        method: str,
    ) -> None:
        self.hull = hull
        self.depth = depth
        self.density = density
        self.order = order
        self.evanescent_modes = evanescent_modes
        self.direct = method == "direct"
        panels = PanelSet(np.concatenate([hull.panels, lid]))
        symmetry = (
            Symmetry.of(panels.faces_centers, vector_areas(panels.panels)) if len(lid) else hull.symmetry
        )
        self.on_panels = Influence(panels, symmetry, panels, symmetry.images, depth, not self.direct)
        self.sector = panels[self.on_panels.sector.ravel()]
        first = self.on_panels.sector[0]
        self.areas = (panels.faces_areas[first] * self.on_panels.copies)[:, None]
        self.wetted = (first < len(hull.panels))[:, None]
        normal_motion = np.einsum("dpx,px->pd", motions, panels.faces_normals[: len(hull.panels)])
        self.normal_motion = self.on_panels.split(np.pad(normal_motion, ((0, len(lid)), (0, 0))))

        # So many sectors answer each order in that order alone, which one bearing in each resolves.
        is_round = symmetry.sectors > 2 * order + _EXTRA_HARMONICS
        bearings = 4 * (len(_harmonics(order)) // 4 + 2)  # A multiple of four, above the number of harmonics.
        angles, images = symmetry.ring(1 if is_round else bearings)
        harmonics = _harmonics(order)[:, None]
        self.fourier = np.exp(-1j * harmonics * angles) * (2 * np.abs(harmonics) < len(angles)) / len(angles)
        circle = np.column_stack([np.cos(angles), np.sin(angles), 0 * angles])
        points = (hull.radius * RINGS[:, None, None] * circle).reshape(-1, 1, 3).repeat(4, axis=1)
        images = np.concatenate([images + ring * len(angles) for ring in range(len(RINGS))], axis=-1)
        self.on_rings = Influence(panels, symmetry, PanelSet(points), images, depth, not self.direct)
        self._extent = _extent(panels, hull.radius)
        entries = self.on_panels.entries + self.on_rings.entries
        self.kept_memory = 8 * entries  # [bytes] for the Rankine terms: two real layers, in single precision.
        self.working_memory = 16 * entries  # For the two complex layers of one frequency.

    def keep_rankine_terms(self) -> None:
        """Spend `kept_memory` to make every solve faster."""
        self.on_panels.keep_rankine_terms()
        self.on_rings.keep_rankine_terms()

    def solve(self, omega: float) -> dict[str, Array]:
        """The tables at `omega` [rad/s], for `truncated`. Potentials are scaled to metres of elevation."""
        modes = Modes.at(omega, self.depth, self.order, self.evanescent_modes)
        k = modes.wavenumbers[0]
        count = len(modes)
        dofs = self.normal_motion.shape[-1]
        table = green_table(k, self.depth, self._extent, adjoint=not self.direct)
        single, double = self.on_panels.at(table, k)
        ring_single, ring_double = self.on_rings.at(table, k)
        # A panel's own double layer: half the jump across it, doubled on a lid by its image in the surface.
        np.einsum("...ii->...i", double)[:] += np.where(self.wetted[:, 0], 0.5, 1.0)

        # One column for each arriving wave, whose flow the hull must cancel; then one for each DOF.
        own = _modes_by_harmonic(modes, len(single))
        arriving, slope = (_in_harmonics(waves, own) for waves in self._arriving(modes))
        flow = np.concatenate([-slope * self.wetted, omega**2 / GRAVITY * self.normal_motion], axis=-1)
        flow = flow.astype(single.dtype)  # Or each product would first copy its matrix.
        if self.direct:  # Green's identity gives the potential itself.
            potential = _solved(double, single @ flow, omega)
            seen = self._integral(arriving, flow) - self._integral(slope, potential)
            around = ring_single @ flow - ring_double @ potential
        else:  # The potential is that of sources on the panels.
            sources = _solved(double, flow, omega)
            potential = single @ sources
            seen = self._integral(arriving, sources)
            around = ring_single @ sources
        pressure = potential + np.pad(arriving, [(0, 0)] * 3 + [(0, dofs)])
        pushed = -self.density * GRAVITY * self._integral(self.normal_motion, pressure)

        # Back from harmonics to modes. The column `count` takes the padding, and is dropped.
        columns = np.hstack([own, np.tile(count + 1 + np.arange(dofs), (len(own), 1))])
        overlap = np.zeros((count + 1, count + 1 + dofs), dtype=complex)
        overlap[own[:, :, None], columns[:, None]] = seen
        force = np.zeros((dofs, count + 1 + dofs), dtype=complex)
        np.add.at(force.T, columns, pushed.swapaxes(1, 2))
        on_rings = np.zeros((*around.shape[:-1], count + 1 + dofs), dtype=complex)
        np.put_along_axis(on_rings, columns[:, None, None], around, axis=-1)
        overlap = np.delete(overlap[:count], count, axis=1)
        force = np.delete(force, count, axis=1)

        # The Green function is a sum of products of an arriving wave at the source and a leaving one.
        leaving = np.where(modes.level == 0, -0.25j, -0.5 / np.pi)[:, None] / modes.norm * overlap
        propagating_and_dofs = np.r_[: 2 * self.order + 1, -dofs:0]
        on_rings = self.on_rings.join(on_rings[..., propagating_and_dofs])
        return {
            "diffraction": leaving[:, :count],
            "force": force[:, :count],
            "radiation": leaving[:, count:],
            "added_mass": force[:, count:].real / omega**2,
            "damping": force[:, count:].imag / omega,
            "on_rings": self.fourier @ on_rings.reshape(len(RINGS), -1, on_rings.shape[-1]),
        }

    def _arriving(self, modes: Modes) -> list[Array]:
        """The arriving waves on the first sector, and their normal slopes: (parity, panel, mode)."""
        size = size_on_hull(modes, self.hull.radius)
        shape = (*self.on_panels.sector.shape, -1)
        waves = modes.arriving(self.sector.faces_centers, self.sector.faces_normals)
        return [np.fft.fft((each * size).reshape(shape), axis=0, norm="forward") for each in waves]

    def _integral(self, first: Array, second: Array) -> Array:
        """Each harmonic's share of the integral over the panels of conj(`first`) times `second`."""
        weighted = first.conj() * self.areas
        return (weighted.swapaxes(-1, -2) @ second).sum(axis=1)


def _modes_by_harmonic(modes: Modes, harmonics: int) -> Array:
    """The indices of the modes in each harmonic, padded with one past the last: (harmonic, column).

    A wave of order m repeats from sector to sector with one phase, so it is in one harmonic.
    """
    harmonic = modes.m % harmonics
    own = np.full((harmonics, np.bincount(harmonic).max()), len(modes))
    for each in np.unique(harmonic):
        indices = np.flatnonzero(harmonic == each)
        own[each, : len(indices)] = indices
    return own


def _in_harmonics(waves: Array, own: Array) -> Array:
    """Turn (parity, panel, mode) into (harmonic, parity, panel, column), with zeros for the padding."""
    padded = np.pad(waves, [(0, 0), (0, 0), (0, 1)])
    return np.moveaxis(padded[..., own], 2, 0)


def _extent(panels: PanelSet, radius: float) -> Extent:
    """What the Green function's table must cover, for these panels and the rings around them."""
    depths = -panels.faces_centers[:, 2]
    half_sides = np.sqrt(panels.faces_areas) / 2
    # A wetted panel is no nearer to any image than its own depth, and a lid's than about half its side.
    nearest = np.where(depths < ON_SURFACE, half_sides, depths).min()
    return Extent(float(nearest), float(radius * (1 + RINGS.max())), float(depths.max()), _is_thin(panels))


def _is_thin(panels: PanelSet) -> bool:
    """Whether some panel is nearer to one that faces the other way than to those beside it."""
    _, nearest = KDTree(panels.faces_centers).query(panels.faces_centers, k=[2])
    normals = np.vstack([panels.faces_normals, np.zeros(3)])  # The last row stands for no neighbour.
    alignment = np.sum(panels.faces_normals * normals[nearest[:, 0]], axis=1)
    return bool((alignment < _BACK_TO_BACK).any())


def _harmonics(order: int) -> Array:
    return np.arange(-order - _EXTRA_HARMONICS, order + _EXTRA_HARMONICS + 1)


def _solved(matrix: Array, columns: Array, omega: float) -> Array:
    """Solve each block of `matrix`, which is overwritten, for its `columns`."""
    solutions = np.empty_like(columns)
    for index in np.ndindex(matrix.shape[:2]):
        factors, pivots, _ = lapack.cgetrf(matrix[index], overwrite_a=True)
        solutions[index], _ = lapack.cgetrs(factors, pivots, columns[index])
    if np.isfinite(solutions).all():
        return solutions
    raise InputError(
        f"The BEM has no solution at {omega:.4g} rad/s. That comes from panels that overlap, or cut through "
        "each other. Mend the mesh; for parts that touch, use Device.from_parts."
    )


def order_of(solved: dict[str, Array]) -> int:
    """The highest order in a result of `PanelModel.solve`."""
    return solved["on_rings"].shape[1] // 2 - _EXTRA_HARMONICS


def truncated(solved: dict[str, Array], modes: Modes, radius: float) -> dict[str, Array]:
    """The `transfer.TABLES` on `modes`, from a solve that had those or more, of a hull of `radius` [m]."""
    order, spare = modes.orders[0], order_of(solved) - modes.orders[0]
    kept = modes.with_orders((order + spare,) * len(modes.orders)).index(modes.level, modes.m)
    tables = solved | {
        "diffraction": solved["diffraction"][np.ix_(kept, kept)],
        "force": solved["force"][:, kept],
        "radiation": solved["radiation"][kept],
    }
    # The near field is the elevation on the rings that the modes miss, for each propagating wave and DOF.
    on_rings = tables.pop("on_rings")[:, spare : spare + len(_harmonics(order))]
    on_rings = on_rings[..., np.r_[kept[modes.level == 0], -len(tables["force"]) : 0]]
    leaving = np.hstack([tables["diffraction"][:, modes.level == 0], tables["radiation"]])
    waves = modes.radial(radius * RINGS[:, None]) / size_on_hull(modes, radius)
    waves = waves * modes.vertical(np.zeros(1))[0][0, modes.level]
    missed = on_rings - ((_harmonics(order)[:, None] == modes.m) * waves[:, None]) @ leaving
    return tables | {"near_field": _rounded(missed, 13)}  # 0.1 mm in a wave of 1 m.


def _rounded(values: Array, bits: int) -> Array:
    return (np.round(values * 2**bits) / 2**bits).astype(np.complex64)


def compact(name: str, table: Array) -> Array:
    """The two large tables in single precision, without the noise that would keep them from compressing."""
    if name == "on_rings":
        return _rounded(table, 17)
    if name == "diffraction":
        return np.where(np.abs(table) < 1e-10 * np.abs(table).max(), 0, table).astype(np.complex64)
    return table
