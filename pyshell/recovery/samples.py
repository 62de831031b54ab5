"""The resultants that the elements themselves give, about the mid-surface."""

from collections.abc import Iterator
from functools import cache
from typing import Any, NamedTuple

import numpy as np

from pyshell.mesh.arrays import dot
from pyshell.recovery.section_map import SectionMap
from pyshell.recovery.tensors import turn, turned
from pyshell.solutions.linear import State
from pyshell_elements import SHAPES, Batch, Samples, Shape
from pyshell_elements.shapes import square_rule


class Sampled(NamedTuple):
    """Like cells, sampled at the same natural points."""

    shape: Shape
    cells: np.ndarray  # indices into mesh.cells[shape.name]
    natural: np.ndarray  # (points, 2)
    covariance: np.ndarray  # (2, 2), natural: of the area whose mean each value is
    frames: np.ndarray  # (cells, points, 3, 3)
    resultants: np.ndarray  # (cells, points, 8)


def sample_cells(state: State, section_map: SectionMap) -> list[Sampled]:
    """Every shell cell, once."""
    closed = _closed_directions(section_map)
    found: list[Sampled] = []
    for index, block in enumerate(state.structure.heated(state.factors)[: len(state.structure.shells)]):
        found += _sample_block(block, state.cell_displacements(index), closed)
    _add_twist_jumps(state, section_map, [group for group in found if group.shape.name == "quad"])
    return found


def _add_twist_jumps(state: State, section_map: SectionMap, quads: list[Sampled]) -> None:
    """Where an edge bends, a jump of the twisting moment across it is a shear force along it."""
    blocks: list[Any] = [block for block in state.structure.shells if block.element.twist_shares]
    if not blocks:
        return
    mesh = state.structure.mesh
    xyz, edges = mesh.points[mesh.cells["quad"]], mesh.topology.edges.of_cells["quad"]
    shares, frames, m = np.zeros((len(xyz), 4)), np.empty((len(xyz), 3, 3)), np.empty((3, len(xyz), 1))
    for block in blocks:
        shares[block.cells] = block.collect(block.element.twist_shares)
    for group in quads:
        frames[group.cells], m[:, group.cells, 0] = (
            group.frames[:, 0],
            group.resultants[..., 3:6].mean(axis=1).T,
        )
    after = SHAPES["quad"].edges[:, 1]
    chords = (xyz[:, after] - xyz) @ frames[:, :2].mT
    x, y = chords[..., 0], chords[..., 1]
    twists = ((m[0] - m[1]) * x * y + m[2] * (y * y - x * x)) / (x * x + y * y)
    areas = np.repeat(dot(x, y[:, after]) / 4 - dot(y, x[:, after]) / 4, 4)
    # Each of an edge's two cells takes the jump in proportion to its area.
    jumps = np.bincount(edges.ravel(), twists.ravel())[edges] - 2 * twists
    paired = (np.bincount(edges.ravel())[edges] == 2) & section_map.surface.joined[edges]
    shears = (paired * shares * jumps / np.bincount(edges.ravel(), areas)[edges])[:, None] @ chords
    for group in quads:
        group.resultants[..., 6:] += shears[group.cells]


def _sample_block(block: Any, displacements: np.ndarray, closed: np.ndarray) -> Iterator[Sampled]:
    element, shape = block.element, SHAPES[block.cell_type]
    natural = element.sample_points

    def sample(rows: Any, batch: Batch) -> tuple[np.ndarray, np.ndarray]:
        samples = element.sample(batch, displacements[rows])
        return samples.frames, _about_middle(element, batch, natural, samples)

    frames, resultants = map(np.concatenate, zip(*(value for _, value in block.map(sample)), strict=True))
    if shape.order == 2:
        yield Sampled(shape, block.cells, natural, np.zeros((2, 2)), frames, resultants)
        return
    # A linear cell knows its mean well, but not the variation about it.
    if len(natural) > 1:
        resultants = turned(resultants, turn(frames, frames[:, :1])).mean(axis=1, keepdims=True)
    means, covariance = resultants, _covariance(shape)
    kinds = closed[block.cells] if shape.corners == 4 else np.zeros(len(means), int)
    for kind in np.unique(kinds):
        rows = np.flatnonzero(kinds == kind)
        if kind == 0:
            centre = natural.mean(axis=0, keepdims=True)
            yield Sampled(shape, block.cells[rows], centre, covariance, frames[rows, :1], means[rows])
        else:
            across = np.array([kind & 1, kind >> 1])
            inner, variation = _variation(block, rows, displacements[rows], across, frames[rows, :1])
            own_frames = np.repeat(frames[rows, :1], len(inner), axis=1)
            yield Sampled(
                shape,
                block.cells[rows],
                inner,
                covariance * (1 - across),
                own_frames,
                means[rows] + variation,
            )


@cache
def _covariance(shape: Shape) -> np.ndarray:
    points, weights = shape.rule(2)
    return np.cov(points.T, aweights=weights, bias=True)


def _closed_directions(section_map: SectionMap) -> np.ndarray:
    """For each linear quad: 1 if it has no neighbour along r, plus 2 if it has none along s."""
    edges = section_map.data.mesh.topology.edges.of_cells.get("quad", np.empty((0, 4), int))
    alone = ~section_map.surface.joined[edges]
    return (alone[:, 1] & alone[:, 3]) + 2 * (alone[:, 0] & alone[:, 2])


def _variation(
    block: Any, rows: np.ndarray, displacements: np.ndarray, across: np.ndarray, frames: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Points across a strip that is one quad wide, and the resultants there less their mean."""
    element, batch, gauss = block.element, block.batch(rows), square_rule(2)[0]
    samples = element.sample(batch, displacements, gauss)
    values = turned(_about_middle(element, batch, gauss, samples), turn(samples.frames, frames))
    inner = np.unique(gauss * across + 0.0, axis=0)
    return inner, inner @ np.linalg.pinv(gauss) @ values


def _about_middle(element: Any, batch: Any, points: np.ndarray, samples: Samples) -> np.ndarray:
    resultants = np.array(samples.resultants)
    if batch.section.offset:
        offset = element.section_at(batch, points, batch.section._mid_surface)
        resultants[..., 3:6] -= offset[..., None] * resultants[..., :3]
    return resultants
