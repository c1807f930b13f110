"""How many threads the linear algebra may use."""

from contextlib import AbstractContextManager
from functools import cache

from threadpoolctl import ThreadpoolController


@cache
def _thread_pools() -> ThreadpoolController:
    import scipy.linalg  # noqa: F401  Its BLAS must be loaded to be found.

    return ThreadpoolController().select(user_api="blas")


def one_thread() -> AbstractContextManager:
    """Keep BLAS on one thread: faster for small systems, and the same bits on any number of cores."""
    return _thread_pools().limit(limits=1)
