"""The BEM's influence matrices, cut down by the hull's symmetry.

A panel's image acts on a point's image as the panel does on the point. So the Green function is needed for
one sector of panels only, the matrix is block circulant, and an FFT over the sectors turns one large system
into a small one for each harmonic.
"""

import numpy as np
from scipy import fft

from wec_kit.bem.capytaine_bridge import PanelSet, influence
from wec_kit.hydro.symmetry import Symmetry
from wec_kit.support.checks import Array


class Influence:
    """The single and double layer matrices of `sources`, as blocks (harmonic, parity, receiver, source).

    Parameters
    ----------
    sources, symmetry
        The panels, and their symmetry.
    receivers, images
        The points that they act on, and those points' images, laid out as ``symmetry.images`` is.

    Attributes
    ----------
    sector
        The sources of the first sector: (as it is or mirrored, source).
    copies
        How many sources each of those stands for.
    """

    def __init__(self, sources: PanelSet, symmetry: Symmetry, receivers: PanelSet, images: Array) -> None:
        self._sources, self._receivers = sources, receivers
        # A mirror commutes only with half turns. With more sectors it still saves Green functions.
        commuting = slice(None if symmetry.sectors <= 2 else 1)
        self._from, self._to = (_orbits(each[:, commuting]) for each in (symmetry.images, images))
        self._repeats = (self._from == self._from[0, 0]).sum(axis=(0, 1))  # A panel may be its own image.
        self.sector, self.copies = self._from[0], self._from[..., 0].size / self._repeats

        # Entry (turned receiver, source) of the first block column is that of an original source.
        panel_images, point_images = (each.reshape(-1, each.shape[-1]) for each in (symmetry.images, images))
        to_original = panel_images[:, self._from[0, 0]].argmin(axis=0)
        original = panel_images[to_original, self._from[0, 0]]
        fixed_by = panel_images[:, original] == original
        self._batches = []
        for pattern in np.unique(fixed_by, axis=1).T:
            # A source on a mirror acts alike on the points to either side, so half of them will do.
            points, row = np.unique(point_images[pattern].min(axis=0), return_inverse=True)
            columns = np.flatnonzero((pattern == fixed_by.T).all(axis=1))
            panels, column = np.unique(original[columns], return_inverse=True)
            rows = {move: row[point_images[move][self._to]] for move in np.unique(to_original[columns])}
            self._batches.append((points, panels, rows, list(zip(columns, column, to_original[columns]))))

    def at(self, wavenumber: float, depth: float, adjoint: bool) -> list[Array]:
        """The two layers, without the double layer's diagonal term."""
        layers = [np.empty((len(self._repeats), *self._to.shape), dtype=complex) for _ in range(2)]
        for points, panels, rows, columns in self._batches:
            parts = influence(self._receivers[points], self._sources[panels], wavenumber, depth, adjoint)
            for layer, part in zip(layers, parts):
                for target, column, move in columns:
                    layer[target] = part[:, column][rows[move]] / self._repeats[target]
        axes = [axis for axis in (1, 2) if layers[0].shape[axis] > 1]
        return [np.moveaxis(fft.fftn(each, axes=axes, overwrite_x=True), 0, -1) for each in layers]

    def split(self, values: Array) -> Array:
        """Values (source, column) as harmonics, which the blocks multiply."""
        return fft.fft2(values[self._from], axes=(0, 1), norm="forward")

    def join(self, harmonics: Array) -> Array:
        """Harmonics as values (receiver, column)."""
        values = np.empty((len(self._receivers), harmonics.shape[-1]), dtype=complex)
        values[self._to] = fft.ifft2(harmonics, axes=(0, 1), norm="forward")
        return values


def _orbits(images: Array) -> Array:
    """The images (turn, mirror, original) of the first of each set of images."""
    return images[..., images.min(axis=(0, 1)) == np.arange(images.shape[-1])]
