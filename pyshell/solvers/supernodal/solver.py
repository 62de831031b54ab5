"""The solver's phases."""

from functools import partial

import numpy as np

from pyshell.parallel import each, thread_count
from pyshell.reuse import Latest
from pyshell.solvers.factor import Factor
from pyshell.solvers.matrix import SymmetricMatrix
from pyshell.solvers.memory import out_of_memory, require_memory
from pyshell.solvers.supernodal.condensation import condensed_order
from pyshell.solvers.supernodal.elimination import eliminate
from pyshell.solvers.supernodal.graph import Graph, block_graph, dissection_order
from pyshell.solvers.supernodal.layout import Layout, lay_out
from pyshell.solvers.supernodal.pivots import Factors
from pyshell.solvers.supernodal.schedule import Schedule
from pyshell.solvers.supernodal.substitution import backward, forward, permute, scratch_for
from pyshell.solvers.threads import serial_blas

_MOST_THREADS = 32  # OpenBLAS has buffers for a limited number of callers
_latest: Latest[tuple[Graph, Layout, Schedule]] = Latest()


class Supernodal(Factor):
    name = "supernodal"
    _factors: Factors | None = None

    def _analyse(self, matrix: SymmetricMatrix) -> Factors:
        """Plan the work for this pattern, and return room for the factors."""
        threads = min(thread_count(), _MOST_THREADS)

        def plan() -> tuple[Graph, Layout, Schedule]:
            graph = block_graph(matrix, self.nodes)
            layout = lay_out(graph, condensed_order(graph, dissection_order))
            return graph, layout, Schedule(layout, threads)

        inputs = threads, self.nodes, matrix.upper.indptr, matrix.upper.indices
        self._graph, self._layout, self._schedule = _latest.get(inputs, plan)
        size, entries, panels = matrix.size, self._layout.offsets[-1], len(self._layout.parents)
        require_memory(8.0 * entries + 20 * size, size)
        return Factors(
            np.empty(entries), np.empty(panels, np.int64), np.empty((size, 2)), np.empty(size, np.int32)
        )

    @serial_blas()
    def _factorise(self, matrix: SymmetricMatrix) -> int:
        try:
            factors = self._factors = self._factors or self._analyse(matrix)
        except MemoryError:
            raise out_of_memory(f"The factors of {matrix.size:,} equations do not fit in memory.") from None
        take = partial(eliminate, matrix.arrays(), self._graph, self._layout, factors, bool(self.definite))
        self._schedule.take_steps(take)
        return int(factors.negatives.sum())

    def _solve(self, rows: np.ndarray) -> np.ndarray:
        layout, factors, plan, (sides, size) = self._layout, self._factors, self._schedule, rows.shape
        assert factors is not None
        spare = len(plan.trunk_columns)  # each branch adds to its own copy of the trunk's rows
        table = np.zeros((size + len(plan.branches) * spare, sides))
        x = table.ravel()
        permute(rows, layout.places, x, True)
        scratch = partial(scratch_for, layout, sides)

        def upwards(number: int) -> None:
            forward(
                layout, factors, plan.branches[number], x, plan.trunk_slots, size + number * spare, scratch()
            )

        each(upwards, range(len(plan.branches)))
        if spare:
            table[plan.trunk_columns] += table[size:].reshape(-1, spare, sides).sum(axis=0)
            forward(layout, factors, plan.trunk, x, plan.trunk_slots, size, scratch())
            backward(layout, factors, plan.trunk, x, scratch())
        each(lambda branch: backward(layout, factors, branch, x, scratch()), plan.branches)
        permute(rows, layout.places, x, False)
        return rows

    def _release(self) -> None:
        self._factors = None
