"""The invented device, climate and site that notebooks 07 and 10 use by default. `remake.py` writes them."""

import json

import numpy as np

from wec_kit.bem.shapes import revolved_hull


def buoy() -> str:
    """A buoy 12 m across with a conical keel, as CAD might export it: a whole solid, in millimetres."""
    keel, side = np.linspace((0, 0), (6, 1.5), 6), np.linspace((6, 2.5), (6, 6.5), 5)
    panels = 1000 * (revolved_hull(np.vstack([keel, side, (0, 6.5)]) - [0, 6.5], 24).panels + [0, 0, 6.5])
    sectors = panels.reshape(24, -1, 4, 3)
    sectors[::2] = np.roll(sectors[::2], 1, axis=2)  # Alternate diagonals keep the mirror symmetry.
    lines = ["solid buoy"]
    for corners in np.concatenate([panels[:, [0, 1, 2]], panels[:, [0, 2, 3]]]).round(2) + 0.0:
        normal = np.cross(corners[1] - corners[0], corners[2] - corners[0])
        if normal.any():
            lines.append(
                "facet normal {:.3f} {:.3f} {:.3f}".format(*(normal / np.linalg.norm(normal)).round(3) + 0.0)
            )
            lines += [
                "outer loop",
                *("vertex {:.2f} {:.2f} {:.2f}".format(*each) for each in corners),
                "endloop",
                "endfacet",
            ]
    return "\n".join([*lines, "endsolid buoy", ""])


def waves() -> str:
    """Hours a year in each sea state: swell from the north-west, and a shorter sea from the south-west."""
    hs, te = np.meshgrid(np.arange(0.75, 5, 0.5), np.arange(5.0, 13), indexing="ij")
    lines = ["Hs (m),Te (s),Direction from (deg),Hours"]
    for bearing, share, height, period in [(300, 0.5, 2.0, 7.5), (280, 0.3, 1.8, 7.0), (240, 0.2, 1.3, 5.5)]:
        weight = (
            np.exp(-0.5 * (np.log(hs / height) / 0.45) ** 2 - 0.5 * ((te - period - 0.6 * hs) / 1.2) ** 2)
            / hs
        )
        hours = np.round(8766 * share * weight / weight.sum())
        lines += [f"{h:g},{t:g},{bearing},{n:g}" for h, t, n in zip(hs.flat, te.flat, hours.flat) if n]
    return "\n".join([*lines, ""])


def lease(scale: float = 1) -> str:
    """A five-sided area in longitude and latitude, with a wreck to keep clear of."""
    rings = {
        "lease": [(0, 0), (52, -3), (60, 17), (34, 30), (-3, 24)],
        "wreck exclusion": [(22, 8), (36, 8), (36, 17), (22, 17)],
    }
    features = [
        {
            "type": "Feature",
            "properties": {"name": name},
            "geometry": {
                "type": "Polygon",
                "coordinates": [(scale * np.array([*ring, ring[0]]) / 1e4 + [-3, 46.6]).round(6).tolist()],
            },
        }
        for name, ring in rings.items()
    ]
    return json.dumps({"type": "FeatureCollection", "features": features}) + "\n"


def depths() -> str:
    """A bed that shoals eastwards, with a bank, around the larger lease."""
    east, north = (each.ravel() for each in np.meshgrid(np.arange(-30, 280, 10), np.arange(-30, 150, 10)))
    depth = 76 - 0.125 * east + 0.03 * north - 16 * np.exp(-((east - 60) ** 2 + (north - 85) ** 2 * 2) / 900)
    rows = (f"{-3 + x / 1e4:.3f},{46.6 + y / 1e4:.3f},{z:.1f}" for x, y, z in zip(east, north, depth))
    return "\n".join(["longitude,latitude,depth (m)", *rows, ""])


EXAMPLES = {
    "buoy.stl": buoy,
    "waves.csv": waves,
    "lease.geojson": lease,
    "large_lease.geojson": lambda: lease(4),
    "depths.csv": depths,
}
