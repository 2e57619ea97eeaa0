"""How many threads the linear algebra may use, and the use of a second core."""

from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from contextlib import AbstractContextManager
from functools import cache
from typing import Any, TypeVar

from threadpoolctl import ThreadpoolController

Answer = TypeVar("Answer")


@cache
def _controller() -> Any:
    return ThreadpoolController()


def one_blas_thread() -> AbstractContextManager[object]:
    """Limit BLAS to one thread.

    The products are too small to gain from more threads, and the results then do not depend on the number of cores.
    """
    limits: AbstractContextManager[object] = _controller().limit(limits=1, user_api="blas")
    return limits


def side_by_side(here: Callable[[], Answer], in_background: Callable[[], object]) -> Answer:
    """Call two functions at once, wait for both, and return the first one's value.

    At most one of them may use shapely, whose indexes are not thread-safe.
    """
    with ThreadPoolExecutor(1) as pool:
        background = pool.submit(in_background)
        answer = here()
        background.result()
    return answer
