"""Threads for kernels that release the GIL. They work in the caller's context, which collects warnings."""

import os
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Future, ThreadPoolExecutor, wait
from contextlib import suppress
from contextvars import copy_context
from functools import cache
from typing import TypeVar

import numba
import numpy as np

Item = TypeVar("Item")
Value = TypeVar("Value")

THREADED_FROM = 300_000  # entries of a sparse matrix

# glibc gives large freed blocks back to the system, so each batch would fault its scratch arrays in afresh.
# Freeing one block, which is never touched, raises its idea of large to that size.
np.empty(30_000_000, np.uint8)


def thread_count() -> int:
    """All the cores that the process may use, unless NUMBA_NUM_THREADS says otherwise."""
    return int(numba.config.NUMBA_NUM_THREADS)


@cache
def _helpers() -> ThreadPoolExecutor:
    """Threads are made as they are needed, and kept: starting them took a quarter of a substitution."""
    return ThreadPoolExecutor(4096, "pyshell")


if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_helpers.cache_clear)


def each(function: Callable[[Item], Value], items: Sequence[Item], threads: int = 0) -> list[Value]:
    """`map` on threads, of which the caller's is one."""
    if len(items) == 1:
        return [function(items[0])]
    return in_order(lambda number, _: function(items[number]), len(items), threads)


def in_order(task: Callable[[int, Sequence[Future]], Value], count: int, threads: int = 0) -> list[Value]:
    """The values of `task(number, outcomes)`. Tasks start in order, so each may await an earlier outcome.

    Once one has failed no more are started, and the error is that of the earliest.
    """
    outcomes = [Future[Value]() for _ in range(count)]
    waiting = deque(enumerate(outcomes))

    def work() -> None:
        try:
            for number, outcome in _taken(waiting):
                try:
                    outcome.set_result(task(number, outcomes))
                except Exception as error:
                    waiting.clear()
                    outcome.set_exception(error)
        except BaseException:  # an interrupt: no thread may wait for what this one has dropped
            waiting.clear()
            for outcome in outcomes:
                outcome.cancel()
            raise

    helpers = []
    try:
        for _ in range(min(threads or thread_count(), count) - 1):
            helpers.append(_helpers().submit(copy_context().run, work))
        work()
    finally:
        waiting.clear()
        wait([helper for helper in helpers if not helper.cancel()])
    return [outcome.result() for outcome in outcomes]


def _taken(queue: deque[Item]) -> Iterator[Item]:
    with suppress(IndexError):
        while True:
            yield queue.popleft()


def ordered_map(function: Callable[[Item], Value], items: Sequence[Item]) -> Iterator[Value]:
    """As `each`, a few items at a time, which bounds the memory that waiting values hold."""
    step = 8 * thread_count()
    for first in range(0, len(items), step):
        yield from each(function, items[first : first + step])


def in_turns(
    function: Callable[[Item], Value], keep: Callable[[Item, Value], None], items: Sequence[Item]
) -> None:
    """As `each`, but the thread that finds a value also hands it to `keep`, one at a time, in order.

    A large value then never leaves that core's cache, and a sum is the same at any thread count.
    """

    def take_turn(number: int, outcomes: Sequence[Future]) -> None:
        value = function(items[number])
        if number:
            outcomes[number - 1].result()
        keep(items[number], value)

    in_order(take_turn, len(items))


def in_shares(work: Callable[[int, int], object], starts: np.ndarray) -> None:
    """Call `work(first, end)` on runs of rows with about equally many entries. `starts` is as in CSR."""
    shares = thread_count() if starts[-1] > THREADED_FROM else 1
    bounds = [
        0,
        *np.searchsorted(starts, np.arange(1, shares) * int(starts[-1]) // shares).tolist(),
        len(starts) - 1,
    ]
    each(lambda share: work(bounds[share], bounds[share + 1]), range(shares))
