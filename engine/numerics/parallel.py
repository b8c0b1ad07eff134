"""Lets one computation use the idle threads of the pool that it runs in.

The caller works through the items itself and only invites others to join. It never waits for a
helper that has not started, so a full pool costs speed and cannot deadlock.
"""

import contextlib
import threading
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Executor, ThreadPoolExecutor
from typing import TypeVar

from engine.numerics.control import checkpoint, controlled, current_control

Item = TypeVar("Item")
Result = TypeVar("Result")

_this_thread = threading.local()


def share_pool(pool: Executor | None, helpers: int) -> None:
    """From now on, this thread may ask that many of the pool's threads for help."""
    _this_thread.help = pool, helpers


@contextlib.contextmanager
def threads(count: int) -> Iterator[None]:
    """Inside, long work started by this thread uses `count` threads. Results do not change."""
    before = getattr(_this_thread, "help", (None, 0))
    with ThreadPoolExecutor(max(count - 1, 1)) as pool:
        share_pool(pool, count - 1)
        try:
            yield
        finally:
            share_pool(*before)


def map_in_order(function: Callable[[Item], Result], items: Sequence[Item]) -> list[Result]:
    pool, helpers = getattr(_this_thread, "help", (None, 0))
    waiting, results, control = deque(enumerate(items)), {}, current_control()

    def work() -> None:
        with controlled(control):
            while True:
                try:
                    position, item = waiting.popleft()
                except IndexError:
                    return
                checkpoint()
                results[position] = function(item)

    invited = []
    if pool is not None:
        with contextlib.suppress(RuntimeError):  # The pool is shutting down: work alone.
            invited += [pool.submit(work) for _ in range(min(helpers, len(items) - 1))]
    try:
        work()
    finally:
        waiting.clear()
        for helper in invited:
            if not helper.cancel():
                helper.result()
    return [results[position] for position in range(len(items))]
