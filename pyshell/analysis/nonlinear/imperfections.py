"""Deviations from the perfect shape, and the model that has them."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import scipy
from scipy import sparse

from pyshell.errors import PyshellError, finite_number, format_point
from pyshell.mesh import Mesh
from pyshell.mesh.arrays import dot, sum_by, unit
from pyshell.model.data import Centrifugal, ModelData
from pyshell_elements import SHAPES

_SMOOTHING = 1e-2  # the weight of a node's kink, against that of one measured point
_FARTHEST_MEASUREMENT = 0.1  # of the model's size


def displaced(data: ModelData, deviation: np.ndarray) -> ModelData:
    """The model on moved nodes, free of stress. Supports and loads stay with their nodes and cells,
    but a spin acts at the new radii."""
    mesh = data.mesh.with_points(data.mesh.points + deviation)
    moves = (deviation[beams.nodes] for beams in data.beams)
    beams = tuple(
        replace(beams, xyz=beams.xyz + move - move.mean(axis=1, keepdims=True))
        for beams, move in zip(data.beams, moves, strict=True)
    )
    loads = tuple(
        replace(load, acceleration=load.acceleration + deviation @ load.gradient)
        if isinstance(load, Centrifugal)
        else load
        for load in data.loads
    )
    return replace(data, mesh=mesh, beams=beams, loads=loads)


def from_modes(mesh: Mesh, shapes: np.ndarray, mode: Any) -> np.ndarray:
    """One mode, or {mode: weight}; each is first scaled to a largest translation of 1."""
    if shapes.shape[1:] != mesh.points.shape:
        raise PyshellError(f"The modes have {shapes.shape[1]} nodes, but the model has {len(mesh.points)}.")
    total = np.zeros(mesh.points.shape)
    for index, weight in (mode if isinstance(mode, Mapping) else {0 if mode is None else mode: 1.0}).items():
        if not isinstance(index, int | np.integer) or not 0 <= index < len(shapes):
            raise PyshellError(f"There is no mode {index!r}: the result has {len(shapes)}, counted from 0.")
        total += scaled_to(shapes[index], finite_number(f"The weight of mode {index}", weight))
    return total


def from_values(mesh: Mesh, shape: Any) -> np.ndarray:
    """From a function or an array that gives a distance along the normal, or a vector, for each node."""
    count = len(mesh.points)
    value = shape(*mesh.points.T) if callable(shape) else shape
    try:
        if callable(shape) and isinstance(value, tuple | list):
            value = np.column_stack([np.broadcast_to(component, count) for component in value])
        values = np.array(value, dtype=float)
    except (TypeError, ValueError):
        values = np.empty(0)
    if values.shape not in ((count,), (count, 3)) or not np.isfinite(values).all():
        raise PyshellError(
            "An imperfection's shape must be a buckling result, or a function or array that gives one finite"
            f" number or vector for each of the {count} nodes. Give surveyed points as measured=."
        )
    return values if values.ndim == 2 else values[:, None] * _nodal_normals(mesh)


def from_measurements(mesh: Mesh, measured: Any) -> np.ndarray:
    """The smoothest deviation along the normals that fits scattered points on the real surface."""
    try:
        points = np.array(measured, dtype=float)
    except (TypeError, ValueError):
        points = np.empty(0)
    if points.ndim != 2 or points.shape[1] != 3 or not len(points) or not np.isfinite(points).all():
        raise PyshellError("measured must be an array of finite points, with x, y and z in its columns.")
    normals, count = _nodal_normals(mesh), len(mesh.points)
    types, cells, natural, distances = mesh.topology.locate(points)
    if distances.max() > _FARTHEST_MEASUREMENT * mesh.size:
        raise PyshellError(
            f"The measured point {format_point(points[distances.argmax()])} is {distances.max():.4g}"
            " away from the shell. Are the survey's units and axes those of the mesh?"
        )
    normal_matrix, pull = sparse.csr_array((count, count)), np.zeros(count)
    neighbours = sparse.csr_array((count, count))
    for cell_type in mesh.topology.shell_types:
        shape, connectivity = SHAPES[cell_type], mesh.cells[cell_type]
        incidence = _rows(np.ones(connectivity.shape), connectivity, count)
        neighbours += incidence.T @ incidence
        own = np.flatnonzero(np.asarray(types) == cell_type)
        nodes, values = connectivity[cells[own]], shape.values(natural[own])
        directors = mesh.topology.normals[cell_type][cells[own]]
        local = unit(np.einsum("pa,pai->pi", values, directors))
        feet = np.einsum("pa,pai->pi", values, mesh.points[nodes])
        gaps = dot(points[own] - feet, local)
        # A faceted mesh lies inside the true surface between its nodes, and that is no imperfection.
        if shape.order == 1:
            gaps += np.einsum("pa,pai,pai->p", values, feet[:, None] - mesh.points[nodes], directors) / 2
        fit = _rows(values * np.einsum("pai,pi->pa", normals[nodes], local), nodes, count)
        normal_matrix += fit.T @ fit
        pull += fit.T @ gaps
    totals = neighbours.sum(axis=1)
    kinks = sparse.eye_array(count) - sparse.diags_array(1 / np.maximum(totals, 1)) @ neighbours
    matrix = normal_matrix + _SMOOTHING * kinks.T @ kinks + 1e-13 * sparse.eye_array(count)
    return scipy.sparse.linalg.spsolve(sparse.csc_array(matrix), pull)[:, None] * normals


def scaled_to(deviation: np.ndarray, amplitude: float) -> np.ndarray:
    largest = np.linalg.norm(deviation, axis=1).max()
    if not largest:
        raise PyshellError("The imperfection's shape moves no node, so it cannot be given an amplitude.")
    return deviation * (amplitude / largest)


def _rows(values: np.ndarray, nodes: np.ndarray, count: int) -> sparse.csr_array:
    starts = nodes.shape[1] * np.arange(len(nodes) + 1)
    return sparse.csr_array((values.ravel(), nodes.ravel().copy(), starts), shape=(len(nodes), count))


def _nodal_normals(mesh: Mesh) -> np.ndarray:
    """At a fold, the mean of its sides; zero off the shell."""
    topology = mesh.topology
    if not topology.shell_types:
        raise PyshellError(
            "The mesh has no shell cells, and so no normals. Give the imperfection as vectors."
        )
    normals = sum_by(topology.group_nodes, topology.group_normals, len(mesh.points))
    return normals / np.maximum(np.linalg.norm(normals, axis=1, keepdims=True), 1e-6)
