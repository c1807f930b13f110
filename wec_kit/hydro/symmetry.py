"""The turns and mirrors about the z axis that leave a set of panels as it is."""

import math
from dataclasses import dataclass
from typing import Self

import numpy as np
from scipy.spatial import KDTree

from wec_kit.support.checks import Array

_TOLERANCE = 2e-3  # Of a panel's side: room for coordinates that a file has rounded.


def turn(angle: float) -> Array:
    """The matrix that turns row vectors (x, y, z) anticlockwise by `angle` [rad]."""
    cosine = np.cos(angle)
    sine = np.sin(angle)
    return np.array([[cosine, sine, 0], [-sine, cosine, 0], [0, 0, 1]])


def _mirror(angle: float) -> Array:
    return turn(-angle) @ np.diag([1, -1, 1]) @ turn(angle)


@dataclass(frozen=True)
class Symmetry:
    """Turns by whole `sectors`, and perhaps a mirror.

    Attributes
    ----------
    sectors
        How many equal sectors there are; 1 if no turn fits.
    mirror
        The bearing [rad] of one mirror plane, or None.
    images
        Each panel's image: (turn, mirrored or not, panel). The mirror acts first.
    """

    sectors: int
    mirror: float | None
    images: Array

    @classmethod
    def of(cls, centres: Array, vector_areas: Array) -> Self:
        """The symmetry of panels with these `centres` [m] and normals times areas [m²]."""
        panels = _Panels(centres, vector_areas)
        turns = panels.turns()
        sectors = len(turns)
        for plane in panels.mirror_candidates(sectors):
            mirrored = panels.images_by(_mirror(plane))
            if mirrored is not None:
                return cls(sectors, float(plane), np.array([[each, each[mirrored]] for each in turns]))
        return cls(sectors, None, np.array(turns)[:, None])

    def ring(self, at_least: int) -> tuple[Array, Array]:
        """Even bearings [rad] with this symmetry, and their images, laid out as `images` is."""
        per_sector = math.ceil(at_least / self.sectors)
        count = per_sector * self.sectors
        index = np.arange(count)
        unturned = [index] if self.mirror is None else [index, -1 - index]
        images = (per_sector * np.arange(self.sectors)[:, None, None] + np.array(unturned)) % count
        return (self.mirror or 0.0) + 2 * np.pi * (index + 0.5) / count, images


class _Panels:
    """Panels as points in six dimensions, a centre and a scaled normal, among which images are looked up."""

    def __init__(self, centres: Array, vector_areas: Array) -> None:
        side = np.linalg.norm(vector_areas, axis=1) ** 0.5
        self._features = np.stack([centres, vector_areas / side[:, None]], axis=1)
        self._tree = KDTree(self._features.reshape(-1, 6))
        self._slack = _TOLERANCE * np.maximum(side, np.median(side))

        # A symmetry takes the outermost panel to one at its own radius and height, so few need trying.
        position = centres[:, 0] + 1j * centres[:, 1]
        radius = np.abs(position)
        outermost = radius.argmax()
        apart = np.hypot(radius - radius[outermost], centres[:, 2] - centres[outermost, 2])
        self._own_bearing = np.angle(position[outermost])
        self._twin_bearings = np.angle(position[apart < self._slack[outermost]])

    def images_by(self, matrix: Array) -> Array | None:
        """The panel that `matrix` takes each one to; None if it is no symmetry."""
        moved = (self._features @ matrix).reshape(-1, 6)
        distance, index = self._tree.query(moved, distance_upper_bound=self._slack.max())
        is_one_to_one = len(np.unique(index)) == len(index)
        return index if (distance < self._slack).all() and is_one_to_one else None

    def turns(self) -> list[Array]:
        """The images by each turn of the most sectors that fit."""
        twins = len(self._twin_bearings)
        for count in range(twins, 1, -1):
            if twins % count or self.images_by(turn(2 * np.pi / count)) is None:
                continue
            # Each turn is tried, so that a slow drift around the hull is not taken for symmetry.
            tried = [self.images_by(turn(2 * np.pi * step / count)) for step in range(count)]
            fitting = [images for images in tried if images is not None]
            if len(fitting) == count:
                return fitting
        return [np.arange(len(self._features))]

    def mirror_candidates(self, sectors: int) -> Array:
        """The bearings [rad] of the planes that bisect the outermost panel and each of its twins."""
        # Rounding aside, a mirror usually lies at a whole number of eighths of a sector from the x axis.
        eighths = (self._twin_bearings + self._own_bearing) / 2 * (4 * sectors / np.pi)
        is_whole = np.abs(eighths - eighths.round()) < 1e-4 * sectors
        eighths = np.where(is_whole, eighths.round(), eighths) % 4  # Mirrors recur every half sector.
        return np.unique(eighths) * np.pi / (4 * sectors)
