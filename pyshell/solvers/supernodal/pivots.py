"""Dense work on one panel: A = P L D L' P', with Bunch and Kaufman's pivots where Cholesky fails."""

from typing import NamedTuple

import numpy as np

from pyshell.solvers.supernodal.lapack import C, L, U, potrf, syconv, sytrf
from pyshell.solvers.supernodal.tiles import solve_triangle, transpose
from pyshell_elements.jit import lean_kernel
from pyshell_elements.products import LANES, ROWS, VECTORS, add_product

SINGULAR = -1
SIDES = LANES * VECTORS  # rows of a panel that are solved for together


class Factors(NamedTuple):
    """Below its diagonal block, a panel holds L D. Where D and P are not set, they are the identity."""

    values: np.ndarray
    negatives: np.ndarray  # (panels,): negative eigenvalues of the diagonal block. D and P are set if any
    inverses: np.ndarray  # (equations, 2): the inverse of D, on its diagonal and just after
    swaps: np.ndarray  # (equations,): P, as the column of the panel that each is swapped with in turn


@lean_kernel
def factorise_block(
    panel: np.ndarray,
    width: int,
    definite: bool,
    inverses: np.ndarray,
    swaps: np.ndarray,
    scratch: np.ndarray,
    status: np.ndarray,
) -> int:
    """Return the number of negative eigenvalues of the diagonal block, or SINGULAR."""
    if not definite:
        transpose(panel, width, width, width, scratch, width)
    potrf((U, width, panel, width, status))
    negatives = 0
    if status[0] or not panel[width * width - 1] < np.inf:
        if definite:
            return SINGULAR
        work = scratch[width * width :]
        sytrf((L, width, scratch, width, swaps, work, len(work), status))
        syconv((L, C, width, scratch, width, swaps, work, status))
        negatives = _invert_pivots(scratch, work, width, inverses, swaps)
        if negatives <= 0:  # definite to one method and not to the other
            return SINGULAR
        for i in range(width):
            for j in range(i):
                panel[i * width + j] = scratch[j * width + i]
            panel[i * width + i] = 1.0
        for start in range(width * width, len(panel), width):
            for j in range(width):
                panel[start + j], panel[start + swaps[j]] = panel[start + swaps[j]], panel[start + j]
    return negatives


@lean_kernel
def solve_below(panel: np.ndarray, width: int, x: np.ndarray, starts: np.ndarray, runs: np.ndarray) -> None:
    """Divide the rows below the diagonal block by its L'. They take turns as the columns of x.

    starts, runs: of a product whose rows have SIDES entries.
    """
    for first in range(width * width, len(panel), SIDES * width):
        left = (len(panel) - first) // width
        sides = SIDES if left > SIDES else left
        transpose(panel[first:], width, sides, width, x, SIDES)
        for top in range(0, width, ROWS):
            bottom, used = top + ROWS if top + ROWS < width else width, runs[: (sides + LANES - 1) // LANES]
            if top:
                add_product(
                    -1.0, panel[top * width :], (width, 1, 0), x, SIDES, top, x, starts[top:bottom], used
                )
            solve_triangle(panel, top * (width + 1), (width, 1), bottom - top, x, top * SIDES, SIDES, sides)
        transpose(x, SIDES, width, sides, panel[first:], width)


@lean_kernel
def _invert_pivots(
    block: np.ndarray, beside: np.ndarray, width: int, inverses: np.ndarray, swaps: np.ndarray
) -> int:
    """From LAPACK's form to that of `Factors`. A pivot of two rows has one eigenvalue of each sign."""
    negatives = k = 0
    while k < width:
        pivot = block[k * width + k]
        if swaps[k] > 0:
            inverses[k, 0], inverses[k, 1], swaps[k] = 1 / pivot, 0.0, swaps[k] - 1
            negatives += pivot < 0
            k += 1
        else:
            first, second = pivot / beside[k], block[(k + 1) * (width + 1)] / beside[k]
            scale = 1 / (beside[k] * (first * second - 1))
            inverses[k, 0], inverses[k, 1] = second * scale, -scale
            inverses[k + 1, 0], inverses[k + 1, 1] = first * scale, 0.0
            swaps[k], swaps[k + 1] = k, -swaps[k] - 1
            negatives += 1
            k += 2
        if not abs(pivot) + abs(inverses[k - 1, 0]) < np.inf:
            return SINGULAR
    return negatives


@lean_kernel
def divide(
    vectors: np.ndarray, steps: tuple[int, int], count: int, inverses: np.ndarray, quotients: np.ndarray
) -> None:
    """Apply the inverse of D to `count` vectors, which may be `quotients` too.

    steps: from one vector to the next, and from one entry to the next.
    """
    for vector in range(count):
        carried = 0.0
        for j in range(len(inverses)):
            place = vector * steps[0] + j * steps[1]
            own, after = vectors[place], vectors[place + steps[1]] if j + 1 < len(inverses) else 0.0
            quotients[place] = carried + inverses[j, 0] * own + inverses[j, 1] * after
            carried = inverses[j, 1] * own
