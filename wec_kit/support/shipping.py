"""Sending a user's functions to workers as they now are. A worker may hold an older version of them, or none."""

import os
import sys
from contextlib import ExitStack
from functools import cached_property
from typing import Any

import cloudpickle

from wec_kit.support.user_code import users_modules


class Shipment:
    """`content` on its way to a worker. The user's own modules travel with it, and not only their names."""

    def __init__(self, content: Any) -> None:
        self.content = content

    def __reduce__(self) -> tuple:
        return _received, (*self._packed, os.getpid())

    @cached_property
    def _packed(self) -> tuple[bytes, set[str]]:
        modules = users_modules(self.content)
        with ExitStack() as stack:
            for name in modules - cloudpickle.list_registry_pickle_by_value():
                cloudpickle.register_pickle_by_value(sys.modules[name])
                stack.callback(cloudpickle.unregister_pickle_by_value, sys.modules[name])
            return cloudpickle.dumps(self.content), modules


def _received(packed: bytes, modules: set[str], sender: int) -> Shipment:
    # A function that imports one of these as it runs must not get the worker's older version.
    if os.getpid() != sender:
        for name in modules - {"__main__"}:
            sys.modules.pop(name, None)
    return Shipment(cloudpickle.loads(packed))
