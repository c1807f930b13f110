"""Sending a user's functions to workers as they now are. A worker may hold an older version of them, or none."""

import os
import sys
from contextlib import ExitStack, suppress
from functools import cached_property
from typing import Any

import cloudpickle

from wec_kit.support.checks import InputError
from wec_kit.support.user_code import needs_of


class Shipment:
    """`content` on its way to a worker. The user's own modules travel with it, and not only their names."""

    def __init__(self, content: Any) -> None:
        self.content = content

    def __reduce__(self) -> tuple:
        return _received, (*self.packed, os.getpid())

    @cached_property
    def packed(self) -> tuple[bytes, set[str], list[str]]:
        """The content as bytes, the user's modules that it draws on, and where any must be imported from."""
        modules, named_in_text = needs_of(self.content)
        with suppress(Exception), ExitStack() as stack:
            for name in modules - cloudpickle.list_registry_pickle_by_value():
                cloudpickle.register_pickle_by_value(sys.modules[name])
                stack.callback(cloudpickle.unregister_pickle_by_value, sys.modules[name])
            return cloudpickle.dumps((self.content, named_in_text)), modules, []
        try:  # Something in those modules cannot be copied, so the worker imports them afresh from their files.
            return cloudpickle.dumps((self.content, [])), modules, sys.path
        except Exception as error:
            raise InputError(
                f"Your function cannot be sent to other processes ({error}). Create that object inside the function, "
                "or pass n_jobs=1."
            ) from error


def _received(packed: bytes, modules: set[str], folders: list[str], sender: int) -> Shipment:
    # A function that imports one of these as it runs must not get the worker's older version.
    if os.getpid() != sender:
        sys.path[:] = dict.fromkeys(folders + sys.path)
        for name in modules - {"__main__"}:
            sys.modules.pop(name, None)
    content, named_in_text = cloudpickle.loads(packed)
    for function, variables in named_in_text:
        function.__globals__.update(variables)
    return Shipment(content)
