"""Gives cells their section."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from pyshell.axes import varying_directions
from pyshell.errors import PyshellError, format_point, unknown_name, warn
from pyshell.mesh import Mesh, Where
from pyshell.mesh.arrays import length, unit
from pyshell.model.data import SectionRegion
from pyshell.model.inputs import at_nodes, describe_node
from pyshell.model.projection import ABRUPT, surface_frames
from pyshell.reuse import reused_on_mesh
from pyshell.sections.elastic import Section
from pyshell_elements import SHAPES, ShellElement, registered
from pyshell_elements.any_order.element import any_order_shell


def find_element(family: str, cell_type: str) -> ShellElement:
    """A family's element for a cell type. quad9 cells take the 8-node element if there is no 9-node one."""
    if cell_type not in SHAPES:  # the cells of order= and tolerance=
        return any_order_shell(SHAPES[cell_type])
    elements = {element.shape.name: element for element in registered().values() if element.family == family}
    if cell_type == "quad9" and cell_type not in elements:
        elements[cell_type] = elements.get("quad8")
    if elements.get(cell_type) is None:
        raise PyshellError(
            f"The {family!r} elements take {' and '.join(name for name in elements if elements[name])} cells,"
            f" but the mesh has {cell_type} cells. Mesh it with the other order, or choose another family."
        )
    return elements[cell_type]


def find_family(mesh: Mesh, name: str | None) -> str:
    """The family that `name`, a family's or one element's, stands for; it must cover the mesh."""
    elements = registered()
    families = sorted({element.family for element in elements.values()})
    name = "shell" if name is None else name
    if not isinstance(name, str) or name not in [*families, *elements]:
        raise unknown_name("element", name, [*families, *elements])
    family = elements[name].family if name in elements else name
    for cell_type in mesh.topology.shell_types:
        element = find_element(family, cell_type)
        if name not in (family, element.name):
            raise PyshellError(f"{name} does not fit the mesh's {cell_type} cells; use element={family!r}.")
    return family


def section_regions(mesh: Mesh, where: Where | None, section: Section) -> list[SectionRegion]:
    if not isinstance(section, Section):
        raise PyshellError(f"section must be a ps.Shell, ps.Laminate or ps.ABD, not {section!r}.")
    regions = [
        SectionRegion(
            section,
            cell_type,
            cells,
            _thickness(mesh, mesh.cells[cell_type][cells], section),
            cell_directions(mesh, cell_type, cells, section.axes),
        )
        for cell_type, cells in mesh.topology.cells_in(where).items()
    ]
    if section._is_directed and not isinstance(section.axes, Mapping):
        places = np.concatenate([_singular_places(mesh, region) for region in regions])
        if len(places):
            warn(
                f"The section's axes have no one direction near {format_point(places[0])}. They turn"
                f" abruptly in {len(places)} cells, where the stiffness and stresses of its fibres or bars"
                " are arbitrary. Choose other axes, such as ps.cylindrical() on a wall or a vector across a"
                " pole, or give those cells a section of their own."
            )
    return regions


def _thickness(mesh: Mesh, connectivity: np.ndarray, section: Section) -> np.ndarray:
    if isinstance(section.thickness, float):
        return np.broadcast_to(section.thickness, connectivity.shape)
    if not callable(section.thickness) and section.thickness.shape != (len(mesh.points),):
        raise PyshellError(
            f"thickness has shape {section.thickness.shape}, but the mesh has {len(mesh.points)} nodes."
        )
    nodes, positions = np.unique(connectivity, return_inverse=True)
    values = at_nodes(mesh, nodes, "thickness", section.thickness)
    if values.min() <= 0:
        place = describe_node(mesh, nodes[values.argmin()])
        raise PyshellError(f"thickness must be positive, but is {values.min():g} at {place}.")
    return values[positions].reshape(connectivity.shape)


def cell_directions(mesh: Mesh, cell_type: str, cells: np.ndarray, axes: Any) -> np.ndarray:
    """(cells, 3): a section's x axis at the centre of each cell. Shared: leave it unchanged."""
    if axes is None:
        return _default_directions(mesh, cell_type, cells)
    return _directions(mesh, cell_type, cells, axes)


@reused_on_mesh
def _default_directions(mesh: Mesh, cell_type: str, cells: np.ndarray) -> np.ndarray:
    return _directions(mesh, cell_type, cells, None)


def _directions(mesh: Mesh, cell_type: str, cells: np.ndarray, axes: Any) -> np.ndarray:
    shape, xyz = SHAPES[cell_type], mesh.points[mesh.cells[cell_type][cells]]
    weights, groups = shape.values(shape.centre), mesh.topology.normal_groups[cell_type][cells]
    normals = unit(shape.area_vectors(xyz, shape.centre)[:, 0])
    if isinstance(axes, Mapping):  # decks give a vector per cell of the mesh
        rows = np.asarray(axes[cell_type], dtype=float)[cells]

        def axes(x: np.ndarray, y: np.ndarray, z: np.ndarray) -> np.ndarray:
            return np.resize(rows, (len(x), 3))

    return surface_frames(mesh, axes, (weights @ xyz)[:, 0], normals, groups, weights)[:, 0].copy()


def _singular_places(mesh: Mesh, region: SectionRegion) -> np.ndarray:
    """The centres of the cells in which the section's x axis turns abruptly, or vanishes."""
    kind, cells, axes = region.cell_type, region.cells, region.section.axes
    corners, topology = slice(SHAPES[kind].corners), mesh.topology
    xyz, normals = mesh.points[mesh.cells[kind][cells, corners]], topology.normals[kind][cells, corners]
    centres, singular = xyz.mean(axis=1, keepdims=True), np.zeros(len(cells), bool)
    if callable(axes):
        xyz = xyz + 1e-4 * (centres - xyz)  # it may jump along the cell's sides
        sizes = length(varying_directions(axes, xyz.reshape(-1, 3))).reshape(len(cells), -1)
        singular = sizes.min(axis=1) < 1e-3 * sizes.max(axis=1)
    groups = topology.normal_groups[kind][cells, corners].ravel()
    y = surface_frames(mesh, axes, xyz.reshape(-1, 3), normals.reshape(-1, 3), groups)[:, 1]
    x = unit(np.cross(y.reshape(xyz.shape), normals.mean(axis=1, keepdims=True)))
    return centres[singular | (np.abs(x @ x.mT).min(axis=(1, 2)) < ABRUPT), 0]
