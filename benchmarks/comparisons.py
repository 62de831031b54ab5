"""pyshell and the fastest other program that we know of, on one problem."""

from dataclasses import dataclass

from benchmarks.processes import job
from benchmarks.report import Report, Target

PEERS = {"opensees": "OpenSees", "calculix": "CalculiX", "pyfe3d": "pyfe3d"}
_BRIEF = 25.0  # seconds, for both programs


@dataclass(frozen=True)
class Comparison:
    problem: str
    title: str
    n: int
    element: str
    peer: str
    peer_element: str
    speedup: float  # the target
    agreement: float  # the most that any answer may differ, relative to the peer's
    memory: float | None = None  # the target, as a share of the peer's
    cap: int = 0  # seconds. With one, there is a single round, and the peer is stopped if it takes longer

    def time(self, report: Report) -> float:
        return report.phases["assembly"] if self.problem == "assembly" else report.seconds

    def run(self, scale: float) -> "Outcome":
        n = max(round(scale * self.n), 4)
        job("pyshell", self.element, self.problem, n)  # fills the cache, for the solver of this size too
        # The programs take turns, so that a slow spell of the machine falls on both.
        rounds = [self._round(n)]
        count = 1 if self.cap else 5 if sum(report.seconds for report in rounds[0]) < _BRIEF else 3
        rounds += [self._round(n) for _ in range(count - 1)]
        ours, theirs = (sorted(reports, key=self.time)[count // 2] for reports in zip(*rounds, strict=True))
        return Outcome(self, ours, theirs, [self.time(peer) / self.time(own) for own, peer in rounds])

    def _round(self, n: int) -> tuple[Report, Report]:
        ours = job("pyshell", self.element, self.problem, n)
        return ours, job(self.peer, self.peer_element, self.problem, n, f"--cap={self.cap}")


@dataclass(frozen=True)
class Outcome:
    comparison: Comparison
    ours: Report
    theirs: Report
    ratios: list[float]  # the speed-up in each round

    @property
    def difference(self) -> float:
        return max(abs(a / b - 1) for a, b in zip(self.ours.answers, self.theirs.answers, strict=True))

    @property
    def agrees(self) -> bool:
        return self.theirs.stopped or self.difference <= self.comparison.agreement

    @property
    def speedup(self) -> Target:
        ratio = self.comparison.time(self.theirs) / self.comparison.time(self.ours)
        return Target(
            f"{self.comparison.title}: speed-up", ratio, self.comparison.speedup, "×", at_least=True
        )

    def memory(self) -> list[Target]:
        title, bound = self.comparison.title, self.comparison.memory
        share = self.ours.gigabytes / self.theirs.gigabytes
        return [] if bound is None else [Target(f"{title}: memory, as a share of the peer's", share, bound)]


COMPARISONS = [
    Comparison("static", "Roof, static", 256, "shell4", "opensees", "ShellMITC4", 5, 0.005, memory=0.75),
    Comparison("modal", "Roof, 10 modes", 128, "shell4", "opensees", "ASDShellQ4", 4, 0.005),
    # CalculiX's S4 is a layer of solids, which differs more from a shell element on this mesh.
    Comparison("buckling", "Cylinder, 5 buckling modes", 74, "shell4", "calculix", "S4", 4, 0.03),
    Comparison("quadratic", "Roof, static, 8 nodes", 128, "shell8", "calculix", "S8R", 6, 0.005),
    Comparison("assembly", "Roof, stiffness matrix", 256, "shell4", "pyfe3d", "Quad4R", 5, 1e-6),
    Comparison("nonlinear", "Hemisphere, nonlinear", 32, "shell4", "opensees", "ASDShellQ4", 3, 0.02, cap=45),
    Comparison("nonlinear8", "Hemisphere, 8 nodes", 16, "shell8", "calculix", "S8R", 3, 0.03, cap=200),
    Comparison(
        "collapse", "Dented cylinder, GMNIA", 52, "shell4", "opensees", "ASDShellQ4", 8, 0.02, cap=100
    ),
    Comparison("collapse", "Dented cylinder, GMNIA", 52, "shell4", "calculix", "S4", 8, 0.03, cap=100),
    Comparison(
        "snap", "Dented cylinder, elastic, 8 nodes", 28, "shell8", "calculix", "S8R", 4, 0.03, cap=200
    ),
]
