"""One hull's transfer matrices at one frequency, by the boundary element method.

McNatt's strategy sends plane waves at the hull from many headings, and projects each scattered field on
partial waves. A partial wave is a Fourier sum of plane waves over their headings, so here that sum is taken
in closed form before the solve: the same matrices, with no rounding error in high orders, and evanescent
waves arrive in the same way. The projection is exact too, by the Green function's own series.
"""

from typing import Any

import numpy as np
from scipy import linalg
from scipy.spatial import KDTree

from wec_kit.hydro.capytaine_bridge import green_function, to_mesh
from wec_kit.hydro.hull import Hull
from wec_kit.hydro.partial_waves import Modes
from wec_kit.hydro.transfer import RINGS, size_on_hull
from wec_kit.support.checks import Array
from wec_kit.waves.dispersion import GRAVITY

# The mirrors and quarter turns about the z axis that leave a square as it is, the identity first.
_SYMMETRIES = [np.diag([x, y, 1])[axes] for axes in ([0, 1, 2], [1, 0, 2]) for x in (1, -1) for y in (1, -1)]


def _images(features: Array, symmetry: Array) -> Array | None:
    """Which row is each row's image, or None if some have none. Rows are stacks of 3-vectors."""
    moved = (features.reshape(-1, 3) @ symmetry).reshape(features.shape)
    distance, index = KDTree(features).query(moved)
    return index if distance.max() < 1e-6 * np.abs(features).max() else None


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
        self.hull, self.depth, self.density = hull, depth, density
        self.order, self.evanescent_modes, self.direct = order, evanescent_modes, method == "direct"
        panels = np.concatenate([hull.panels, lid])
        mesh = to_mesh(panels)
        self.centres, self.normals, self.areas = mesh.faces_centers, mesh.faces_normals, mesh.faces_areas
        self.wetted = np.arange(len(panels)) < len(hull.panels)
        self.normal_motion = np.zeros((len(panels), len(motions)))
        self.normal_motion[self.wetted] = np.einsum("dpx,px->pd", motions, self.normals[self.wetted])

        self.harmonics = np.arange(-order - 22, order + 23)
        count = 4 * (len(self.harmonics) // 4 + 2)
        self.angles = 2 * np.pi * (np.arange(count) + 0.5) / count
        circle = np.column_stack([np.cos(self.angles), np.sin(self.angles), np.zeros(count)])
        self.ring_points = (hull.radius * RINGS[:, None, None] * circle).reshape(-1, 3)

        # The Green function is needed for only one panel of each set of images.
        features = np.hstack([self.centres, self.normals * np.sqrt(self.areas)[:, None]])
        found = [(_images(features, each), _images(self.ring_points, each)) for each in _SYMMETRIES]
        self.images: list[Any] = [pair for pair in found if pair[0] is not None]
        original = np.min([images for images, _ in self.images], axis=0) == np.arange(len(panels))
        # With rounded coordinates two mirrors may pass while their product fails, and leave gaps.
        original |= ~np.isin(np.arange(len(panels)), [images[original] for images, _ in self.images])
        self.originals = np.flatnonzero(original)
        # Capytaine adds its diagonal term to the first rows, so the originals go first.
        rows = np.concatenate([self.originals, np.flatnonzero(~original)])
        self.row_order = np.argsort(rows)
        self.receivers, self.sources = to_mesh(panels[rows]), to_mesh(panels[self.originals])

    def _influence(self, k: float, on_rings: bool) -> list[Array]:
        """Capytaine's single and double layer matrices, from every panel to the panels or the rings."""
        parts = green_function().evaluate(
            self.ring_points if on_rings else self.receivers,
            self.sources,
            water_depth=self.depth,
            wavenumber=k,
            adjoint_double_layer=not self.direct,
            diagonal_term_in_double_layer=not on_rings,
        )
        matrices = []
        for part in parts:
            by_source = np.empty((len(self.areas), len(part)), dtype=complex)
            for panels, rings in self.images:
                # An image acts on a point's image as its original does on the point.
                points = np.argsort(rings) if on_rings else self.row_order[np.argsort(panels)]
                by_source[panels[self.originals]] = part.T.take(points, axis=1)
            matrices.append(by_source.T)
        return matrices

    def solve(self, omega: float) -> dict[str, Array]:
        """The `transfer.TABLES` at `omega` [rad/s]. Potentials are scaled to metres of elevation."""
        modes = Modes.at(omega, self.depth, self.order, self.evanescent_modes)
        k, count = modes.wavenumbers[0], len(modes)
        size = size_on_hull(modes, self.hull.radius)
        arriving, slope = (values * size for values in modes.arriving(self.centres, self.normals))

        # One column for each arriving wave, whose flow the hull must cancel; then one for each DOF.
        flow = np.hstack([-slope * self.wetted[:, None], omega**2 / GRAVITY * self.normal_motion])
        single, double = self._influence(k, on_rings=False)
        ring_single, ring_double = self._influence(k, on_rings=True)
        if self.direct:
            potential = linalg.lu_solve(linalg.lu_factor(double, overwrite_a=True), single @ flow)
            overlap = (arriving.conj().T * self.areas) @ flow - (slope.conj().T * self.areas) @ potential
            on_rings = ring_single @ flow - ring_double @ potential
        else:
            sources = linalg.lu_solve(linalg.lu_factor(double, overwrite_a=True), flow)
            potential = single @ sources
            overlap = (arriving.conj().T * self.areas) @ sources
            on_rings = ring_single @ sources
        leaving = np.where(modes.level == 0, -0.25j, -0.5 / np.pi)[:, None] / modes.norm * overlap

        potential[:, :count] += arriving
        force = -self.density * GRAVITY * (self.normal_motion.T * self.areas) @ potential
        return {
            "diffraction": leaving[:, :count],
            "force": force[:, :count],
            "radiation": leaving[:, count:],
            "added_mass": force[:, count:].real / omega**2,
            "damping": force[:, count:].imag / omega,
            "near_field": self._near_field(modes, on_rings, leaving / size[:, None]),
        }

    def _near_field(self, modes: Modes, on_rings: Array, leaving: Array) -> Array:
        """The elevation on the rings that the modes miss, for each propagating wave and each DOF."""
        causes = np.r_[: 2 * self.order + 1, len(modes) : leaving.shape[1]]
        fourier = np.exp(-1j * np.outer(self.harmonics, self.angles)) / len(self.angles)
        whole = fourier @ on_rings[:, causes].reshape(len(RINGS), len(self.angles), -1)
        waves = modes.radial(modes.m, self.hull.radius * RINGS[:, None])
        waves = waves * modes.vertical(np.zeros(1))[0][0, modes.level]
        return whole - ((self.harmonics[:, None] == modes.m) * waves[:, None]) @ leaving[:, causes]


def compact(name: str, table: Array) -> Array:
    """The two large tables in single precision, without the noise that would keep them from compressing."""
    if name == "near_field":
        return (np.round(table * 2**13) / 2**13).astype(np.complex64)  # 0.1 mm in a wave of 1 m.
    if name == "diffraction":
        return np.where(np.abs(table) < 1e-10 * np.abs(table).max(), 0, table).astype(np.complex64)
    return table
