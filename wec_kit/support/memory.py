"""Refusing work that would not fit in memory, before it starts."""

from wec_kit.support.checks import InputError

GIB = 2**30
MAX_MEMORY = 8 * GIB  # Half of an ordinary laptop's.


def check_memory(estimate: float, what: str, remedy: str) -> None:
    """Refuse work whose `estimate` [bytes] is over the limit."""
    if estimate > MAX_MEMORY:
        raise InputError(
            f"{what} would need about {estimate / GIB:.1f} GiB, and the limit is "
            f"{MAX_MEMORY / GIB:.0f} GiB. {remedy}"
        )
