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
_YES = {"true", "t", "yes", "y", "1", "x"}
_NO = {"false", "f", "no", "n", "0"}
_LONGEST_NAME = 80  # Characters. A longer label is prose.


def _plain(value: Any) -> str:
    return " ".join(words(re.sub(r"\.0$", "", str(value))))


def _mentions_exclusion(text: str) -> bool:
    return bool(re.search(rf"\b{_EXCLUSION}\b", text))


def is_excluded(labels: dict[str, Any]) -> bool | None:
    """True for an exclusion zone, False for what says that it is lease, and None if the labels do not say.

    A yes or no under a key such as "exclusion" comes first, then names, and then prose.
    """
    for key, value in labels.items():
        if _mentions_exclusion(_plain(key)) and _plain(value) in _YES | _NO:
            return _plain(value) in _YES

    texts = {key: _plain(value) for key, value in labels.items() if isinstance(value, str)}
    names = [text for key, text in texts.items() if _plain(key) not in _PROSE]
    prose = [text for key, text in texts.items() if _plain(key) in _PROSE]
    for said in (names, prose):
        if any(_mentions_exclusion(text) and not re.search(_DENIED, text) for text in said):
            return True
        if any(re.search(_LEASE, text) for text in said):
            return False
    return None


def is_device(labels: dict[str, Any]) -> bool:
    """False for a feature that is named as a substation, a cable or the like."""
    names = [value for key, value in labels.items() if _names_the_feature(key)]
    return not any(re.search(_NOT_A_DEVICE, _plain(name)) for name in names)


def _names_the_feature(key: str) -> bool:
    """True for "name" or "device type". False for "substation name", which tells what a device is joined to."""
    is_naming = bool(_NAMING & set(words(key)[-2:]))
    return not key or (is_naming and not re.search(_NOT_A_DEVICE, _plain(key)))


def group(labels: dict[str, Any]) -> tuple:
    """What the rows of a table that belong to one ring have in common."""
    own = [str(value).lower() for key, value in labels.items() if _GROUPING & set(words(key))]
    return bool(is_excluded(labels)), *own


def feature_names(features: dict[int, dict[str, Any]]) -> dict[int, str]:
    """A name for each feature, from the label that best tells them apart; "" where it has none."""
    texts: dict[str, dict[int, str]] = {}
    for number, labels in features.items():
        for key, value in labels.items():
            if isinstance(value, str) and 0 < len(value.strip()) <= _LONGEST_NAME:
                texts.setdefault(key, {})[number] = value.strip()

    def merit(key: str) -> tuple[bool, int]:
        distinct = len(set(texts[key].values()))
        return "name" in words(key) and 2 * distinct > len(features), distinct

    best = texts[max(texts, key=merit)] if texts else {}
    return {number: best.get(number, "") for number in features}
