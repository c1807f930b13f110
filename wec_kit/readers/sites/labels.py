"""What a feature's labels say that it is."""

import re
from typing import Any

from wec_kit.readers.text import words

_EXCLUSION = (
    r"(exclu(sions?|ded?)|excl|no ?go|keep ?out|forbidden|prohibited|restricted|obstacles?"
    r"|^(\w+ )?holes?( \d+)?$)"
)
_DENIED = (
    rf"\b(no|non|not|without|less|minus|excluding|outside|net of|after)( \w+)? {_EXCLUSION}"
    rf"|{_EXCLUSION}( \w+)? removed"
)
_LEASE = r"\b(lease|deployment|consent\w*|berth)\b"
_NOT_A_DEVICE = r"\b(sub ?stations?|hub|os[sp] ?\d*|landfall|onshore|met mast|cables?|anchors?|junction)\b"
_PROSE = {"description", "desc", "descriptio", "notes", "note", "comment", "comments", "remarks", "snippet"}
_NAMING = {
    "name",
    "id",
    "label",
    "tag",
    "type",
    "kind",
    "role",
    "class",
    "category",
    "device",
    "item",
    "layer",
}
_GROUPING = {"part", "polygon", "ring", "zone", "kind", "type", "role", "area", "shape", "feature", "group"}


def _plain(value: Any) -> str:
    return " ".join(words(re.sub(r"\.0$", "", str(value))))


def is_excluded(labels: dict[str, Any]) -> bool | None:
    """True for an exclusion zone, False for what says that it is lease, and None if the labels do not say.

    A yes or no under a key such as "exclusion" comes first, then names, and then prose.
    """
    for key, value in labels.items():
        if re.search(rf"\b{_EXCLUSION}\b", _plain(key)):
            if _plain(value) in ("true", "t", "yes", "y", "1", "x"):
                return True
            if _plain(value) in ("false", "f", "no", "n", "0"):
                return False
    for is_prose in (False, True):
        texts = [
            _plain(v) for k, v in labels.items() if isinstance(v, str) and is_prose == (_plain(k) in _PROSE)
        ]
        if any(re.search(rf"\b{_EXCLUSION}\b", text) and not re.search(_DENIED, text) for text in texts):
            return True
        if any(re.search(_LEASE, text) for text in texts):
            return False
    return None


def is_device(labels: dict[str, Any]) -> bool:
    """False for a feature that is named as a substation, a cable or the like."""
    names = [
        value
        for key, value in labels.items()
        if not key or set(words(key)[-2:]) & _NAMING and not re.search(_NOT_A_DEVICE, _plain(key))
    ]
    return not any(re.search(_NOT_A_DEVICE, _plain(name)) for name in names)


def group(labels: dict[str, Any]) -> tuple:
    """What the rows of a table that belong to one ring have in common."""
    own = [str(value).lower() for key, value in labels.items() if _GROUPING & set(words(key))]
    return bool(is_excluded(labels)), *own
