"""Reads a deck of any format."""

from pathlib import Path

import numpy as np

from pyshell.decks.abaqus.reader import read_abaqus
from pyshell.decks.builder import Builder
from pyshell.decks.nastran.reader import read_nastran
from pyshell.decks.source import Problems
from pyshell.errors import PyshellError, collecting, unknown_name
from pyshell.exhaustion import reporting_memory
from pyshell.files import PathLike, check_readable
from pyshell.modelling.model import Model
from pyshell_elements.compilation import collector_paused

NASTRAN_SUFFIXES = (".bdf", ".nas", ".dat", ".blk", ".bulk")
DIALECTS = ("abaqus", "calculix", "nastran")


@reporting_memory
def read_deck(
    path: PathLike, *, dialect: str | None = None, slits: bool = False, element: str | None = None
) -> Model:
    """A model from an Abaqus or CalculiX input file (.inp) or a Nastran deck (.bdf, .nas, .dat).

    Each step or subcase becomes a load case of its name, or "default" if there is only one. `model.steps`
    holds the analyses that the deck asks for: `step.run(model)` gives each result. Sets become selector
    names, and `model.mesh.node_ids` keeps the node numbers. Whatever would change the answer and is not
    supported is an error, which lists every such card.

    dialect: "abaqus", "calculix" or "nastran". It is needed for a file with another ending, and where the
        first two differ and the file does not show which it is for.
    slits: True if coincident or hanging nodes are meant, so that there is no warning.
    element: the family, as for `Model`.
    """
    source = check_readable(path)
    suffix = source.suffix.lower()
    if dialect is not None and dialect not in DIALECTS:
        raise unknown_name("dialect", dialect, DIALECTS)
    if dialect is None and suffix not in (".inp", *NASTRAN_SUFFIXES):
        raise PyshellError(
            f"Cannot tell the format of {source}: a deck ends in .inp, {', '.join(NASTRAN_SUFFIXES)}. "
            "Rename it, or give its dialect."
        )
    with collecting() as warnings, collector_paused():
        model = _read(source, dialect or ("nastran" if suffix != ".inp" else None), slits, element)
    for own in [model, *(step.model for step in model.steps if step.model is not None)]:
        own._doubting(warnings)
    return model


def _read(source: Path, dialect: str | None, slits: bool, element: str | None, *users: Path) -> Model:
    """users: the files whose imperfection comes from this one."""

    def other(path: Path) -> Model:
        if path.resolve() in (chain := (*users, source.resolve())):
            raise PyshellError(f"{path.name} would take its imperfection from itself.")
        return _read(path, dialect, slits, element, *chain)

    problems = Problems(source)
    if dialect == "nastran":
        deck = read_nastran(source, problems)
    else:
        deck = read_abaqus(source, problems, dialect, other)
    if not np.any(deck.is_shell | deck.is_beam):
        problems.raise_if_any()
        raise PyshellError(f"{source} has no shell or beam elements.")
    try:
        with collecting(quiet=bool(problems)):
            builder = Builder(deck, problems, slits, element)
    except PyshellError as error:
        problems.raise_if_any(of_mesh=str(error))
        raise
    with collecting(quiet=bool(problems)):
        return builder.model()
