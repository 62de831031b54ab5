"""Where users wait, other than for one large solve: the first run, sweeps, and large couplings."""

import json
import sys
import tempfile
import warnings
from dataclasses import replace
from pathlib import Path
from statistics import median

import numpy as np

from benchmarks.problems import UZ, Problem, roof
from benchmarks.processes import measured, python, typical
from benchmarks.stopwatch import seconds

Row = tuple[str, str]


def first_run() -> list[Row]:
    script = "-m", "benchmarks.small_model"
    with tempfile.TemporaryDirectory() as cache:
        first = python(*script, "all", NUMBA_CACHE_DIR=cache).seconds
        warm = typical(lambda: python(*script, "all", NUMBA_CACHE_DIR=cache)).seconds
        rest = python("-m", "pyshell", "compile", NUMBA_CACHE_DIR=cache).seconds
        small = typical(lambda: python(*script, NUMBA_CACHE_DIR=cache)).seconds
    bare = typical(lambda: python("-c", "import pyshell")).seconds
    return [
        ("`import pyshell`, which loads the rest on first use", f"{bare:.2f} s"),
        ("A whole script: mesh 256 `shell4` cells, solve, print the result", f"{small:.2f} s"),
        (
            "A whole script: static, buckling, modal and nonlinear run of a small `shell8` dome",
            f"{warm:.2f} s",
        ),
        ("The same with an empty kernel cache", f"{first:.1f} s, {first / warm:.1f} times as long"),
        ("`pyshell compile` after that", f"{rest:.0f} s"),
    ]


def repeated() -> list[Row]:
    ours, theirs, (first, thicker, moved), coupled = (
        measured("benchmarks.waiting", task) for task in ("sweep", "peer", "again", "coupling")
    )
    difference = abs(ours[1] / theirs[1] - 1)
    rows = [
        (
            "In a loop: build a model on 256 cells, solve it, read a stress",
            f"{1e3 * ours[0]:.1f} ms; OpenSees takes {theirs[0] / ours[0]:.1f} times as long,"
            f" and its deflection differs by {difference:.1%}",
        ),
        ("Roof with 99,846 dofs: the first solve on its mesh", f"{first:.2f} s"),
        ("The next, with another thickness", f"{thicker:.2f} s, {first / thicker:.2f} times faster"),
        ("The next, with another shape", f"{moved:.2f} s, {first / moved:.2f} times faster"),
    ]
    for nodes, plain, loaded, held in coupled:
        label = f"A coupling over all {nodes:,} nodes of a roof, against the {1e3 * plain:.0f} ms without it"
        rows.append((label, f"{loaded / plain:.2f} times on a spring, {held / plain:.2f} times if clamped"))
    return rows


def _sweep() -> list[float]:
    import pyshell as ps
    from benchmarks.programs.pyshell import model_of

    problem = roof(16)
    mesh = model_of(problem, "shell4").mesh

    def solve(thickness: float) -> float:
        result = ps.static(model_of(replace(problem, thickness=thickness), "shell4", mesh))
        result.field("von_mises").max()
        return float(result.displacement[problem.probes[0]])

    return [median(seconds(lambda t=t: solve(t)) for t in np.linspace(0.2, 0.3, 100)), solve(0.25)]


def _peer() -> list[float]:
    from benchmarks.programs.opensees import ops, solve

    def once(thickness: float) -> float:
        ops.wipe()
        answer = solve(replace(problem, thickness=thickness), "ShellMITC4").answers[0]
        max(max(ops.eleResponse(cell + 1, "stresses")) for cell in range(len(problem.cells)))
        return answer

    problem = roof(16)
    return [median(seconds(lambda t=t: once(t)) for t in np.linspace(0.2, 0.3, 30)), once(0.25)]


def _again() -> list[float]:
    """Meshes are made beforehand, and models in the time. A smaller one goes before each round."""
    import pyshell as ps
    from benchmarks.programs.pyshell import model_of

    def solves(problem: Problem) -> list[float]:
        mesh = ps.Mesh(problem.points, {"quad": problem.cells})
        thicker, shifts = replace(problem, thickness=0.3), 0.1 * problem.normals * problem.points[:, :1] / 25
        moved = mesh.with_points(mesh.points + shifts)
        return [
            seconds(lambda: ps.static(model_of(problem, "shell4", mesh))),
            seconds(lambda: ps.static(model_of(thicker, "shell4", mesh))),
            seconds(lambda: ps.static(model_of(problem, "shell4", moved))),
        ]

    return np.median([(solves(roof(64)), solves(roof(128)))[1] for _ in range(5)], axis=0).tolist()


def _coupling() -> list[list[float]]:
    import pyshell as ps
    from benchmarks.programs.pyshell import model_of

    def solve(n: int, kind: str) -> float:
        problem = roof(n)
        count, padded = len(problem.points), ((0, 1), (0, 0))
        points = np.vstack([problem.points, problem.points.mean(axis=0) + np.eye(3)[UZ]])
        fixed, forces = np.pad(problem.fixed, padded), np.pad(problem.forces, padded)
        model = model_of(replace(problem, points=points, fixed=fixed, forces=forces), "shell4")
        if kind != "none":
            model.add_coupling(count, np.arange(count))
        if kind == "spring":
            model.add_spring(count, "ux uy uz", 1e6)
        if kind == "clamped":
            model.clamp(count)
        return seconds(lambda: ps.static(model))

    def in_turns(n: int) -> list[float]:
        """A small model goes before each, so that nothing is reused."""
        kinds = "none", "spring", "clamped"
        rounds = [[(solve(12, "clamped"), solve(n, kind))[1] for kind in kinds] for _ in range(15)]
        return np.median(rounds, axis=0).tolist()

    return [[(n + 1) ** 2, *in_turns(n)] for n in (32, 64)]


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    task = {"sweep": _sweep, "peer": _peer, "again": _again, "coupling": _coupling}[sys.argv[1]]
    Path(sys.argv[2]).write_text(json.dumps(task()))
