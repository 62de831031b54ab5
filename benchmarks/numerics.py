"""What each piece of pyshell's own numerics earns, beside what a library would give."""

import json
import sys
import tempfile
import warnings
from pathlib import Path

import numpy as np

from benchmarks.problems import PROBLEMS
from benchmarks.processes import THREADS, measured, python, typical
from benchmarks.stopwatch import seconds

Row = tuple[str, str, str, float, float]  # the piece, the work, what stands in, and the seconds with each


def rows() -> list[Row]:
    found = [
        *map(tuple, measured("benchmarks.numerics", "solvers")),
        *map(tuple, measured("benchmarks.numerics", "modes")),
    ]
    with tempfile.TemporaryDirectory() as cache:
        ours = measured("benchmarks.numerics", "products")
        plain = measured(
            "benchmarks.without", "vectors", "benchmarks.numerics", "products", NUMBA_CACHE_DIR=cache
        )
    works = "stiffness of 4,096 `shell8` cells", "factorising them"
    found += [
        ("Vector instructions", *row) for row in zip(works, 2 * ["plain loops"], ours, plain, strict=True)
    ]

    times = {}
    for piece in ("nothing", "cache", "compilation"):
        script = "-m", "benchmarks.without", piece, "benchmarks.small_model"
        with tempfile.TemporaryDirectory() as cache:
            first = python(*script, NUMBA_CACHE_DIR=cache).seconds
            times[piece] = (
                first,
                typical(lambda script=script, cache=cache: python(*script, NUMBA_CACHE_DIR=cache)).seconds,
            )
    return [
        *found,
        ("Kernel cache", "a small script", "numba's cache", times["nothing"][1], times["cache"][1]),
        ("Kernel cache", "a small script", "no cache", times["nothing"][1], times["nothing"][0]),
        ("Lean compilation", "its first run", "numba's own", times["nothing"][0], times["compilation"][0]),
    ]


def rates() -> list[float]:
    """In operations a second: the factorisation of the static roof, and a large dense product."""
    return measured("benchmarks.numerics", "rates")


def _matrices(problem: str, element: str, n: int) -> tuple:
    from benchmarks.programs.pyshell import model_of
    from pyshell.analysis.static import system_of

    model = model_of(PROBLEMS[problem](n), element)
    system = system_of(model)
    return model, system, system.constraints.reduce(system.stiffness)


def _solvers() -> list[Row]:
    import pyshell as ps

    def whole(analysis: str, n: int, solver: str) -> float:
        def run(size: int) -> float:
            model = _matrices(analysis, "shell4", size)[0]
            options = {"static": (), "modal": (10,)}[analysis]
            return seconds(lambda: getattr(ps, analysis)(model, *options, solver=solver))

        return min((run(24), run(n))[1] for _ in range(2))  # the small one leaves no ordering to reuse

    found = []
    for analysis, n, work, others in (
        ("static", 256, "`ps.static`, 396,294 dofs", ("pardiso", "cholmod")),
        ("modal", 128, "`ps.modal`, 99,846 dofs", ("pardiso",)),
    ):
        ours = whole(analysis, n, "supernodal")
        found += [
            ("Supernodal solver", work, other.upper(), ours, whole(analysis, n, other)) for other in others
        ]
    return found


def _modes() -> list[Row]:
    """ARPACK gets pyshell's factors. It does not prove that no mode is missing, which ours does."""
    from scipy.sparse.linalg import LinearOperator, eigsh

    import pyshell as ps
    from pyshell.solvers import buckling_modes, factorise, serial_numpy, vibration_modes

    def operator(product: object, size: int) -> LinearOperator:
        return LinearOperator((size, size), product, dtype=float)

    def compared(work: str, ours: object, theirs: object) -> Row:
        answers: list[np.ndarray] = []
        times = [
            min(seconds(lambda run=run: answers.append(run())) for _ in range(2)) for run in (ours, theirs)
        ]
        agree = np.allclose(answers[0], np.sort(answers[-1]), rtol=1e-6)
        return "Block Lanczos", work, "ARPACK" + ("" if agree else ", which missed a mode"), *times

    @serial_numpy()
    def arpack(count: int, shift: float, **options: object) -> np.ndarray:
        with factorise(K.plus(shift, other), definite=False, nodes=nodes) as factor:
            inverse, stiffness = operator(factor.solve, K.size), operator(K.__matmul__, K.size)
            return eigsh(stiffness, count, sigma=shift, OPinv=inverse, tol=1e-8, **options)[0]

    _, system, K = _matrices("modal", "shell4", 128)
    other, nodes = system.constraints.reduce(system.mass()), system.constraints.equation_nodes
    mass = operator(other.compact().__matmul__, K.size)
    found = [
        compared(
            "roof, 10 modes",
            lambda: vibration_modes(K, other, 10, nodes=nodes)[0],
            lambda: arpack(10, 0.0, M=mass),
        )
    ]

    model, system, K = _matrices("buckling", "shell4", 74)
    state, nodes = ps.static(model)._state, system.constraints.equation_nodes
    other = system.constraints.reduce(
        system.stress_stiffness(state.structure, state.dof_values.ravel(), state.factors)
    )
    work = "cylinder, 5 buckling modes; ARPACK is shifted to the applied load"
    return [
        *found,
        compared(
            work, lambda: buckling_modes(K, other, 5, nodes=nodes)[0], lambda: arpack(5, 1.0, mode="buckling")
        ),
    ]


def _products() -> list[float]:
    from pyshell.analysis.static import system_of
    from pyshell.solvers import factorise

    model, system, K = _matrices("quadratic", "shell8", 64)
    factor = factorise(K, solver="supernodal", nodes=system.constraints.equation_nodes)
    works = lambda: system_of(model).stiffness, lambda: factor.refactorise(K)
    return [min(seconds(work) for _ in range(3)) for work in works]


def _rates() -> list[float]:
    from pyshell.solvers import factorise

    _, system, K = _matrices("static", "shell4", 256)
    factor = factorise(K, solver="supernodal", nodes=system.constraints.equation_nodes)
    widths, heights = (
        np.diff(starts).astype(float) for starts in (factor._layout.columns, factor._layout.row_starts)
    )
    operations = (widths * heights**2 - widths**2 * heights + widths**3 / 3).sum()
    square = np.random.default_rng(0).random((1500 * THREADS, 1500 * THREADS))
    works = (operations, lambda: factor.refactorise(K)), (2.0 * len(square) ** 3, lambda: square @ square)
    rounds = [[count / seconds(work) for count, work in works] for _ in range(10)]
    return np.max(rounds, axis=0).tolist()


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    task = {"solvers": _solvers, "modes": _modes, "products": _products, "rates": _rates}[sys.argv[1]]
    Path(sys.argv[2]).write_text(json.dumps(task()))
