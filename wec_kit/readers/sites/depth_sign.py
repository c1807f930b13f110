"""Whether a file's numbers are elevations, which are positive up, or depths, which are positive down."""

import re
from typing import NamedTuple

import numpy as np

from wec_kit.readers.sites.headings import plain
from wec_kit.support.checks import Array, InputError, warn

# A site is at sea. So a sign that this share of it has is the sea's, unless the file firmly says otherwise.
_NEARLY_ALL = 0.9
_OPPOSITE = {"up": "down", "down": "up"}
_MEANING = {"up": "elevations", "down": "depths"}


class Claim(NamedTuple):
    """Which way a file says is `positive`: "up", "down" or None.

    `basis` is "declared" if it says so outright, and "name" for a name such as elevation, which has only one
    meaning. It is "habit" for a name such as depth, under which files hold either sign.
    """

    positive: str | None = None
    basis: str = "habit"


def declared_in(text: str) -> Claim | None:
    """What words such as "positive: up" or "negative downwards" declare."""
    found = re.search(r"\b(positive|negative) (?:is |values )?(up|down|above|below)", plain(text))
    if not found:
        return None
    way = "up" if found[2] in ("up", "above") else "down"
    return Claim(way if found[1] == "positive" else _OPPOSITE[way], "declared")


def claim_in(*names: str) -> Claim:
    """What the names of one column or variable say. The first that says anything counts."""
    if declared := declared_in(" ".join(names)):
        return declared
    for name in map(plain, names):
        is_elevation = re.search(r"\b(elevations?|elev|altitude|height)\b", name)
        is_depth = "depth" in name
        if is_elevation and not is_depth:
            return Claim("up", "name")
        if is_depth and not is_elevation:
            return Claim("down")
    return Claim()


def which_is_positive(name: str, values: Array, claim: Claim) -> str:
    """The direction "up" or "down", from a file's `claim` and its finite `values` [m] within the area."""
    negative_share = float(np.mean(values[values != 0] < 0)) if values.any() else 0.0
    likely = "up" if negative_share > 0.5 else "down"  # The reading that makes most of the area sea.
    sea_share = max(negative_share, 1 - negative_share)
    extent = f"{name} runs from {values.min():.0f} to {values.max():.0f} m in the area"

    if claim.positive == likely or (claim.positive is None and sea_share == 1):
        return likely
    if sea_share == 1:
        return _against_every_value(name, claim, likely)
    if claim.positive is None and sea_share < _NEARLY_ALL:
        raise InputError(
            f'{extent}. Pass positive="up" if those are elevations, or positive="down" if depths.'
        )

    is_firm = claim.basis != "habit"
    if claim.positive and is_firm and sea_share < _NEARLY_ALL:
        return claim.positive
    is_claim_kept = is_firm or sea_share < _NEARLY_ALL
    taken = _OPPOSITE[likely] if is_claim_kept else likely
    land_share = sea_share if is_claim_kept else 1 - sea_share
    warn(
        f"{extent}. Those are taken as {_MEANING[taken]}, which puts {land_share:.0%} of it on land. "
        f'Pass positive="{taken}" to confirm that, or positive="{_OPPOSITE[taken]}" if it is the other way round.'
    )
    return taken


def _against_every_value(name: str, claim: Claim, likely: str) -> str:
    """By its `claim`, the file has the whole area on land."""
    if likely == "down":
        raise InputError(
            f"By {name} the whole area is on land. Check `coordinates`, or pass "
            'positive="down" if its numbers are depths and not elevations.'
        )
    if claim.basis == "declared":
        warn(
            f"{name} says that its depths are positive down, but all are negative in the area. They are taken as "
            'elevations. Pass positive="up" to confirm that, or check that the area is not on land.'
        )
    return "up"
