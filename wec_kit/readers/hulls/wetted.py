"""The wetted surface is what the sea can reach: not tanks, not a boat's inside, not where parts meet."""

import numpy as np

from wec_kit.bem import mending
from wec_kit.readers.choices import listed
from wec_kit.readers.hulls.solids import closed_solids, stray_share
from wec_kit.readers.hulls.surface import Surface
from wec_kit.readers.hulls.survey import Findings, survey
from wec_kit.readers.hulls.union import remeshed, united
from wec_kit.support.checks import Array, InputError, warn

# Shares of the surface, or of the rays through it.
_NEGLIGIBLE = 1e-3
_SLIGHT = 5e-3  # Coarse meshes of curved hulls often fold over themselves by less.
_TOO_MUCH = 0.02  # The volume may then be out by more than a hundredth.
_ONLY_SEAMS = 0.2  # Of the misfit at which a hull is refused. The seams of good BEM meshes cause less.
# Of the hull's size. Rounding can leave a film of water between parts that touch, and swelling them closes it.
_SWELLINGS = (0.0, 2e-5, 6e-5)


def reached_by_the_sea(panels: Array, name: str, parts: list[str], notes: list[str]) -> Array:
    """The wetted surface of `panels` below the water, facing it. `parts` are the names that the file gives."""
    surface = Surface.of(panels)
    if not len(surface.faces):
        raise InputError(f"{name} has no area below the waterline. Check `waterline` or `draft`.")
    found = survey(surface)
    mended: list[str] = []
    wetted = mending.face_the_water(_without_sealed(panels, surface, found, mended), mended)

    # What looks like a hole may be the end of one part, hidden in another.
    is_faulty = _is_tangled(found) or _has_holes(wetted, found)
    union = _union(panels, surface, found, name) if is_faulty else None
    if union is not None:
        wetted, found = union
        mended = [f"united the parts {listed(parts)}" if len(parts) > 1 else "united its parts"]

    _check_untangled(found, name, parts)
    mending.check_closed(wetted, name)
    if _has_holes(wetted, found):
        warn(
            f"{name} has small holes below the waterline, or sheets with no thickness, so its volume may be out "
            "by up to 1 %. Fill the holes, and remove the sheets."
        )
    notes += mended
    return wetted


def _is_tangled(found: Findings) -> bool:
    """Whether parts overlap or touch. A ray that passes through two holes gives the same sign, but seldom."""
    return found.tangled > _NEGLIGIBLE + found.leaking / 4


def _has_holes(wetted: Array, found: Findings) -> bool:
    return found.leaking > 0 and mending.misfit(wetted) > _ONLY_SEAMS


def _union(drawn: Array, surface: Surface, as_drawn: Findings, name: str) -> tuple[Array, Findings] | None:
    """The panels of the outside of the surface's solids, and its survey; None if uniting them does not mend it."""
    solids = closed_solids(surface)
    is_all_one = len(solids) == 1 and np.isin(surface.source, solids[0].source).all()
    if not solids or is_all_one:
        return None
    stray = stray_share(surface, solids)
    if stray > _TOO_MUCH:
        return None
    for share in _SWELLINGS:
        swelling = share * mending.size_of(drawn)
        outside = united(solids, swelling, name)
        if outside is None:
            continue
        found = survey(outside)
        # With no swelling the parts keep their exact size, but any trace of a film rules that out.
        is_good_enough = not _is_tangled(found) if swelling else found.tangled <= found.leaking / 4
        if is_good_enough and found.leaking <= as_drawn.leaking + _NEGLIGIBLE:
            _warn_of_sheets(stray, name)
            return remeshed(outside.only(~found.is_sealed), drawn, swelling), found
    return None


def _warn_of_sheets(stray: float, name: str) -> None:
    if stray > _NEGLIGIBLE:
        warn(
            f"{name} has sheets with no thickness, which make {stray:.1%} of its surface and are left out. "
            "Give them a thickness, or remove them."
        )


def _without_sealed(panels: Array, surface: Surface, found: Findings, notes: list[str]) -> Array:
    sealed = np.setdiff1d(surface.source[found.is_sealed], surface.source[~found.is_sealed])
    if len(sealed) == len(panels):  # No ray got through whole. The checks that follow say why.
        return panels
    if len(sealed):
        notes.append(f"removed {len(sealed)} inner panels that the sea cannot reach")
    return np.delete(panels, sealed, axis=0)


def _check_untangled(found: Findings, name: str, parts: list[str]) -> None:
    if not _is_tangled(found) or found.tangled < _SLIGHT:
        return
    message = (
        f"{name} passes through itself or lies on itself, near {found.tangled_near.round(2).tolist()} m with the "
        "water at z = 0, and is not closed in a way that lets the kit unite its parts. "
        "Close each part, or unite them in the program that drew them."
    )
    if len(parts) > 1:
        message += f" To read one part alone, pass `body`: it has {listed(parts)}."
    if found.tangled > _TOO_MUCH:
        raise InputError(message)
    warn(message)
