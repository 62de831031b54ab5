"""The kernels that are written in vector instructions."""

import os
import platform
import subprocess
import sys

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from llvmlite import binding
from numpy.testing import assert_allclose

from pyshell.solvers.supernodal.tiles import solve_triangle, transpose
from pyshell_elements.integration import condense, integrate
from pyshell_elements.products import AHEAD, LANES, ROWS, add_product, whole_rows


@settings(max_examples=100)
@given(st.integers(0, 20), st.integers(0, 9), st.integers(1, 70), st.booleans(), st.integers(0, 999))
def test_a_product_of_any_shape_touches_only_its_own_entries(height, depth, width, transposed, seed):
    random = np.random.default_rng(seed)
    A, B = random.normal(size=(height, depth)), random.normal(size=(depth, width))
    C = random.normal(size=(height + 3, width + 2))
    rows, expected = random.permutation(height + 3)[:height], C.copy()
    fresh = bool(seed % 2)
    if fresh:
        C[rows, 1:-1], expected[rows, 1:-1] = np.nan, 0.0
    expected[rows, 1:-1] -= 2 * A @ B
    stored, steps = (A.T.copy(), (1, height, -AHEAD)) if transposed else (A, (depth, 1, AHEAD))
    add_product(-2.0, stored, steps, B, width, depth, C, rows * (width + 2) + 1, whole_rows(width), fresh)
    assert_allclose(C, expected, atol=1e-13)


def test_short_runs_leave_their_gaps_alone():
    runs = np.array([[4, 1], [0, 2], [7, 1]])
    B = np.full(3 * LANES, np.nan)
    B[[0, LANES, LANES + 1, 2 * LANES]] = 1, 2, 3, 4
    C = np.zeros(9)
    add_product(1.0, np.ones(1), (1, 1, AHEAD), B, len(B), 1, C, np.zeros(1, int), runs)
    assert list(C) == [2, 3, 0, 0, 1, 0, 0, 4, 0]


@given(st.integers(0, 20), st.integers(0, 20))
def test_a_transpose_of_any_shape_touches_only_its_own_entries(rows, columns):
    source, target = np.arange(23.0 * 22).reshape(23, 22), np.full((24, 25), -1.0)
    expected = target.copy()
    expected[:columns, :rows] = source[:rows, :columns].T
    transpose(source.ravel(), 22, rows, columns, target.ravel(), 25)
    assert np.array_equal(target, expected)


@given(st.integers(1, ROWS), st.integers(1, 20), st.booleans(), st.integers(0, 999))
def test_a_triangle_is_solved_downwards_or_upwards(size, sides, upwards, seed):
    random = np.random.default_rng(seed)
    L, x = random.uniform(-1, 1, (7, 7)) + 3 * np.eye(7), random.normal(size=(7, 21))
    triangle, expected, last = np.tril(L[:size, :size]), x.copy(), size - 1
    expected[:size, :sides] = np.linalg.solve(triangle.T if upwards else triangle, x[:size, :sides])
    start, steps, place, step = (8 * last, (-1, -7), 21 * last, -21) if upwards else (0, (7, 1), 0, 21)
    solve_triangle(L.ravel(), start, steps, size, x.ravel(), place, step, sides)
    assert_allclose(x, expected, atol=1e-13)


@given(st.integers(3, 40), st.integers(0, 2), st.integers(0, 999))
def test_a_cell_is_integrated_and_condensed_as_by_plain_algebra(size, internal, seed):
    random, kept = np.random.default_rng(seed), size - internal
    B, root, rows = (
        random.normal(size=shape) for shape in [(2, 3, 8, size), (2, 1, 8, 8), (2, seed % 3, size)]
    )
    D, weights, springs = root @ root.mT, random.random((2, 3)), random.random(rows.shape[:2])
    expected = (weights[..., None, None] * B.mT @ D @ B).sum(axis=1) + rows.mT @ (springs[..., None] * rows)
    K, condensed = np.empty((2, size, size)), np.empty((2, kept, kept))
    integrate(B, D, weights, rows, springs, K)
    assert_allclose(K, expected, atol=1e-11)
    condense(K, condensed)
    relief = expected[:, :kept, kept:] @ np.linalg.solve(expected[:, kept:, kept:], expected[:, kept:, :kept])
    assert_allclose(condensed, expected[:, :kept, :kept] - relief, atol=1e-11)


@pytest.mark.skipif(platform.machine() != "x86_64", reason="names x86 instruction sets")
@pytest.mark.parametrize("features", [("sse2",), ("sse2", "avx", "avx2", "fma")])
def test_narrower_registers(features, tmp_path):
    if not all(binding.get_host_cpu_features().get(name) for name in features):
        pytest.skip("this processor lacks those instructions")
    target = {"NUMBA_CPU_NAME": "x86-64", "NUMBA_CPU_FEATURES": ",".join(f"+{name}" for name in features)}
    command = [sys.executable, "-m", "pytest", "-q", "-p", "no:cacheprovider", __file__, "-k", "not narrower"]
    environment = os.environ | target | {"NUMBA_CACHE_DIR": str(tmp_path)}
    run = subprocess.run(command, env=environment, capture_output=True, text=True)
    assert run.returncode == 0, run.stdout
