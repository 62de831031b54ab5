"""The sign, in a linear buckling analysis, of a shell that imperfections will weaken."""

import numpy as np

from pyshell.assembly.blocks import ShellBlock
from pyshell.mesh.arrays import length
from pyshell.solutions.linear import BucklingSolution
from pyshell_elements import Batch

_CLOSE = 0.02  # as in Hoogenboom's Notes on Shell Structures
_FLAT = 0.01  # the rise of a curved surface as wide as the model, over its thickness


def close_factors(factors: np.ndarray) -> str:
    """A warning if ascending buckling factors begin with a cluster; otherwise empty."""
    count = _cluster(factors)
    if count < 2:
        return ""
    return (
        f"The lowest {count} load factors lie within {_CLOSE:.0%}: expect high sensitivity to imperfections."
    )


def close_modes(solution: BucklingSolution) -> str:
    """The same, but not for flat plates that only bend: those gain strength as they buckle.

    A mode that mostly strains stiffeners or stretches plates is a column's, and does interact with theirs.
    """
    structure, warning = solution.structure, close_factors(solution.load_factors)
    if not warning or solution.reference.state.shape_only or not all(map(_is_flat, structure.shells)):
        return warning
    modes = solution.dof_values[: _cluster(solution.load_factors)].reshape(-1, structure.size)
    bending = np.array([sum(_bending_work(block, mode) for block in structure.shells) for mode in modes])
    whole = sum(block.work(modes.T) for block in (*structure.blocks, *structure.springs))
    return "" if (2 * bending > whole).all() else warning


def _cluster(factors: np.ndarray) -> int:
    return int((factors <= (1 + _CLOSE) * factors[:1]).sum())


def _is_flat(block: ShellBlock) -> bool:
    mesh, corners = block.mesh, block.element.shape.corners
    normals = mesh.topology.normals[block.cell_type][block.cells, :corners]
    points = mesh.points[block.nodes[:, :corners]]
    turns, sides = (length(np.roll(values, 1, axis=1) - values) for values in (normals, points))
    return bool((turns * mesh.size**2 / 8 <= _FLAT * sides * block.thickness[:, :1]).all())


def _bending_work(block: ShellBlock, mode: np.ndarray) -> float:
    """Twice the energy of its moments and transverse shear forces."""
    shape = block.element.shape
    points, weights = shape.rule(2 * shape.order)

    def of_cells(batch: Batch, displacements: np.ndarray) -> np.ndarray:
        strains, resultants, _ = block.element.sample(batch, displacements, points)
        areas = weights * shape.jacobians(batch.xyz, points)
        return np.einsum("cq,cqs,cqs->c", areas, strains[..., 3:], resultants[..., 3:])

    return float(block.collect(of_cells, mode[block.dofs]).sum())
