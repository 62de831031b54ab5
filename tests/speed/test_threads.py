"""Work that threads share gives what one thread gives."""

import multiprocessing
import sys
import threading
import time

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy import sparse

import pyshell as ps
from benchmarks.problems import roof
from pyshell import parallel
from pyshell.constraints.reduction import reduce_matrix
from pyshell.solvers.matrix import SymmetricMatrix
from pyshell_elements.lazy import lazy
from tests.threads import on_threads


@pytest.mark.parametrize("order", [1, 2])
def test_matrices_are_the_same_to_the_last_bit(monkeypatch, order):
    problem, matrices = roof(36 // order, order), []
    for count in (1, 3):
        on_threads(monkeypatch, count)
        mesh = ps.Mesh(problem.points, {["quad", "quad8"][order - 1]: problem.cells})
        model = ps.Model(mesh, ps.Shell(0.25, ps.Material(E=1e9, nu=0.3, density=10)))
        model.pin(lambda x, y, z: x == 0)
        system = ps.assemble(model)
        matrices.append(sparse.hstack([system.stiffness, system.mass]))
    assert matrices[0].nnz and not (matrices[0] != matrices[1]).nnz


def test_values_are_kept_in_order_whichever_is_ready_first(monkeypatch):
    on_threads(monkeypatch, 4)
    kept = []
    parallel.in_turns(
        lambda k: time.sleep(0.002 * (-k % 4)) or -k, lambda *pair: kept.append(pair), range(12)
    )
    assert kept == [(k, -k) for k in range(12)]


@pytest.mark.parametrize("count", [1, 3])
def test_the_first_error_is_raised_and_nothing_later_is_kept(monkeypatch, count):
    on_threads(monkeypatch, count)
    kept = []

    def work(k):
        time.sleep(0.01 * (k == 2))
        if k >= 2:
            raise ValueError(f"item {k}")

    with pytest.raises(ValueError, match="item 2"):
        parallel.in_turns(work, lambda k, _: kept.append(k), range(50))
    assert kept == [0, 1]
    with pytest.raises(ZeroDivisionError):
        parallel.each(lambda k: 1 / k, [1, 0])


def test_an_interrupt_leaves_no_thread_waiting(monkeypatch):
    on_threads(monkeypatch, 3)

    def work(k):
        time.sleep(0.01)
        if threading.current_thread() is threading.main_thread():
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        parallel.in_turns(work, lambda *_: None, range(50))
    assert parallel.each(abs, [-1, -2, -3]) == [1, 2, 3]


def nested_sums():
    return parallel.each(lambda k: sum(parallel.each(abs, range(k))), range(6))


@pytest.mark.skipif(sys.platform != "linux", reason="forks")
@pytest.mark.filterwarnings("ignore:.*fork:DeprecationWarning")
def test_threads_serve_nested_work_and_a_forked_process(monkeypatch):
    on_threads(monkeypatch, 2)
    assert nested_sums() == [0, 0, 1, 3, 6, 10]
    with multiprocessing.get_context("fork").Pool(1) as pool:
        assert pool.apply_async(meet_on_two_threads).get(60) == [0, 1]


def meet_on_two_threads():
    both = threading.Barrier(2, timeout=30)
    return sorted(parallel.each(lambda _: both.wait(), range(2)))


@given(st.lists(st.integers(0, 9), max_size=12), st.integers(1, 5))
def test_shares_cover_every_row_once(lengths, count):
    rows = []
    with pytest.MonkeyPatch.context() as patch:
        on_threads(patch, count)
        parallel.in_shares(lambda first, end: rows.extend(range(first, end)), np.cumsum([0, *lengths]))
    assert sorted(rows) == list(range(len(lengths)))


@given(st.integers(0, 10**6), st.sampled_from([1.0, -2.0]))
def test_reduction_to_some_rows_keeps_a_whole_diagonal(seed, weight):
    random = np.random.default_rng(seed)
    upper = np.triu(random.normal(size=(15, 15)) * (random.random((15, 15)) < 0.4)) + np.eye(15)
    upper[random.random(15) < 0.2] = 0.0  # rows that no cell reaches
    basis = weight * np.eye(15)[:, random.random(15) < 0.7]
    matrix = SymmetricMatrix(sparse.csr_array(upper))
    with pytest.MonkeyPatch.context() as patch:
        on_threads(patch, 3)
        reduced = reduce_matrix(matrix, sparse.csr_array(basis))
    assert_allclose(reduced.full().toarray(), basis.T @ matrix.full() @ basis)
    assert np.array_equal(reduced.upper.indices[reduced.upper.indptr[:-1]], np.arange(reduced.size))


def test_two_objects_work_out_a_lazy_attribute_at_the_same_time():
    both = threading.Barrier(2, timeout=30)

    class Cells:
        @lazy
        def arrival(self):
            return both.wait()

    first, second = Cells(), Cells()
    thread = threading.Thread(target=lambda: first.arrival)
    thread.start()
    assert second.arrival in (0, 1)
    thread.join()
    assert {first.arrival, second.arrival} == {0, 1}
