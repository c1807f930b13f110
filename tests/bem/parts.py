"""Parts, and devices made of them, for the tests."""

import numpy as np

import wec_kit as wk
from wec_kit.bem.shapes import box_hull

HINGE = {("fore", "aft"): ["surge", "heave"], "fore": "pitch", "aft": "pitch"}
BALL_JOINT = {
    ("fore", "aft"): ["surge", "sway", "heave"],
    "fore": ["roll", "pitch"],
    "aft": ["roll", "pitch"],
}


def box(size, at, resolution=4):
    """A box that floats, with the middle of its waterplane `at` a point [m]."""
    return wk.Hull(box_hull(*size, resolution).panels + at)


def sunken_box(size, at, resolution=4):
    """A box with a top, whose middle is `at` a point [m]."""
    open_box = box_hull(*size, resolution).panels
    top = open_box[-(resolution**2) :, ::-1] + [0, 0, size[2]]
    return wk.Hull(np.concatenate([open_box, top]) + at)


def hinged_raft(gap, resolution=6, **options):
    """Floats 12 and 20 m long, end to end and `gap` [m] apart, with a damper on their hinge."""
    fore = box((12, 8, 2), [-6 - gap / 2, 0, 0], resolution)
    aft = box((20, 8, 2), [10 + gap / 2, 0, 0], resolution)
    defaults = {
        "parts": {"fore": fore, "aft": aft},
        "dofs": HINGE,
        "depth": np.inf,
        "rotation_centre": (0, 0, 0),
        "pto_damping": {("fore pitch", "aft pitch"): 1e7},
    }
    return wk.Device.from_parts(**defaults | options)
