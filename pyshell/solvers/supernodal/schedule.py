"""How threads share the tree of panels."""

from collections.abc import Callable, Sequence
from concurrent.futures import Future

import numpy as np

from pyshell.parallel import in_order
from pyshell.solvers.supernodal.layout import Layout
from pyshell_elements.jit import lean_kernel

_THREADED_FROM = 1e8  # operations
_TASKS_PER_THREAD = 3


class Schedule:
    """`branches` are runs of panels that need no others, the most work first. `trunk` is the rest."""

    def __init__(self, layout: Layout, threads: int) -> None:
        widths, heights = np.diff(layout.columns), np.diff(layout.row_starts)
        work = widths * heights * (heights + 200.0)  # an entry's trip through memory is worth 200 operations
        self.threads = threads if work.sum() > _THREADED_FROM else 1
        share = work.sum() / (_TASKS_PER_THREAD * threads) if self.threads > 1 else np.inf
        subtrees = np.append(work, 0.0)
        _add_to_parents(layout.parents, subtrees)
        in_trunk = subtrees[:-1] > share
        self.trunk, others = np.flatnonzero(in_trunk), np.flatnonzero(~in_trunk)

        # Small subtrees that follow one another make one branch.
        roots = others[np.append(in_trunk, True)[layout.parents[others]]]
        apart = np.diff(np.cumsum(work)[roots] // (share / 2)) + np.diff(np.cumsum(in_trunk)[roots]) > 0
        branches = np.split(others, np.searchsorted(others, roots[:-1][apart], side="right"))
        self.branches = sorted(filter(len, branches), key=lambda branch: -work[branch].sum())

        shared = np.repeat(in_trunk, widths)
        self.trunk_columns, self.trunk_slots = np.flatnonzero(shared), np.cumsum(shared) - 1
        self._steps = layout.steps
        self._step_starts = np.searchsorted(layout.steps[:, 0], np.arange(len(work) + 1))

    def take_steps(self, take: Callable[[int, int], None]) -> None:
        """Call `take(first, end)` on all the layout's steps.

        A panel takes its steps in one order at any thread count, so the factor is the same to the last bit.
        """
        starts, branches = self._step_starts, self.branches
        owners = np.empty(len(starts) - 1, int)
        owners[self.trunk] = len(branches) + np.arange(len(self.trunk))
        for number, branch in enumerate(branches):
            owners[branch] = number

        def task(number: int, outcomes: Sequence[Future]) -> None:
            if number < len(branches):
                return take(starts[branches[number][0]], starts[branches[number][-1] + 1])
            panel = self.trunk[number - len(branches)]
            first, end = starts[panel], starts[panel + 1]
            needed = owners[self._steps[first : end - 1, 1]]
            changes = np.flatnonzero(np.diff(needed, prepend=-1))
            for step, owner in zip(first + changes, needed[changes], strict=True):
                if not outcomes[owner].done():  # meanwhile, subtract what is ready
                    take(first, step)
                    first = step
                outcomes[owner].result()
            return take(first, end)

        in_order(task, len(branches) + len(self.trunk), self.threads)


@lean_kernel
def _add_to_parents(parents: np.ndarray, values: np.ndarray) -> None:
    for child in range(len(parents)):
        values[parents[child]] += values[child]
