"""What is kept from one model for the next must never change an answer."""

import pickle
import warnings

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import pyshell as ps
from pyshell.analysis.static import system_of
from pyshell.solvers import factorise
from pyshell.solvers.backends import is_installed

pytestmark = pytest.mark.filterwarnings("ignore::pyshell.PyshellWarning")
CHANGES = ["thickness", "shape", "support", "link", "spring"]


def roof(changes=()):
    mesh = ps.meshing.barrel(25, 50, 80, divisions=6)
    if "shape" in changes:
        mesh = mesh.with_points(mesh.points * [1.0, 1.1, 0.9])
    model = ps.Model(mesh, ps.Shell(0.3 if "thickness" in changes else 0.25, ps.Material(E=4e8, nu=0.2)))
    model.pin("ends")
    model.fix(24, "uy" if "support" in changes else "uz")  # as many equations, on the same pattern
    model.add_rigid_link(17, [18 if "link" in changes else 16])
    model.add_spring(10, "uz", 1e5, to=31 if "spring" in changes else 30)
    model.add_surface_load((10, 20, -90))
    return model


@pytest.mark.parametrize("solver", [name for name in ("pardiso", "supernodal") if is_installed(name)])
@settings(max_examples=8, deadline=None)
@given(st.sets(st.sampled_from(CHANGES), max_size=2))
def test_a_solution_does_not_depend_on_the_one_before(solver, changes):
    ps.static(roof(), solver=solver)
    after_a_twin = ps.static(roof(changes), solver=solver).displacement
    other = ps.Model(ps.meshing.plate(1, 1, divisions=2), ps.Shell(0.1, ps.Material(E=1.0, nu=0.0)))
    other.clamp("left")
    other.add_rigid_link(4, [7])
    ps.static(other, solver=solver)
    alone = ps.static(roof(changes), solver=solver).displacement
    assert after_a_twin == pytest.approx(alone, abs=1e-9 * np.abs(alone).max())


@pytest.mark.skipif(not is_installed("supernodal"), reason="needs METIS")
def test_another_thickness_reuses_the_pattern_the_elimination_and_the_ordering():
    def parts(model):
        system = system_of(model)
        with factorise(system.constraints.reduce(system.stiffness), solver="supernodal") as factor:
            return system.pattern, system.constraints._elimination, factor._layout

    assert all(a is b for a, b in zip(parts(roof()), parts(roof(["thickness"])), strict=True))


def on_one_mesh(mesh, changes):
    """What a sweep may vary without touching the mesh."""
    along, across = mesh.points[:, :2].T
    middle = np.isclose(along, along.mean())
    material = (
        ps.Orthotropic(E1=4e8, E2=1e8, nu12=0.2, G12=5e7, G13=5e7, G23=3e7)
        if "fibres" in changes
        else ps.Material(E=4e8, nu=0.2)
    )
    model = ps.Model(mesh, ps.Shell(0.3 if "thickness" in changes else 0.25, material), *changes & {"flat"})
    if "region" in changes:
        model.set_section(across > -1e-9, ps.Shell(0.4, material, axes="y"))
    model.fix("ends", "ux uy uz rx" if "dofs" in changes else "ux uy uz")
    axes = "surface" if "axes" in changes else None
    model.fix(middle if "line" in changes else 24, "uz", 0.01 * ("settlement" in changes), axes)
    model.add_surface_load((10, 20, -90))
    result = ps.static(model)
    return result.displacement, result.reaction, result.field("von_mises"), result.field("v_x")


OPTIONS = ["thickness", "fibres", "flat", "region", "dofs", "axes", "line", "settlement"]
SOME = st.sets(st.sampled_from(OPTIONS), max_size=2)


@settings(max_examples=25, deadline=None)
@given(SOME, SOME, st.sampled_from(["quad", "triangle"]))
def test_a_mesh_that_has_served_another_model_gives_what_a_new_one_does(before, changes, cells):
    used, new = (ps.meshing.barrel(25, 50, 80, divisions=6, cells=cells) for _ in range(2))
    on_one_mesh(used, before)
    after = on_one_mesh(used, changes)
    on_one_mesh(ps.meshing.barrel(25, 50, 80, divisions=8), set())
    for ours, alone in zip(after, on_one_mesh(new, changes), strict=True):
        assert ours == pytest.approx(alone, abs=1e-8 * np.abs(alone).max())


def test_a_gap_is_warned_of_at_just_the_thicknesses_that_reach_across_it():
    plate = ps.meshing.plate(1, 1, divisions=2)
    points, cells = plate.points, plate.cells["quad"]
    mesh = ps.Mesh(
        np.vstack([points, points + np.array([1.1, 0, 0])]), {"quad": np.vstack([cells, cells + 9])}
    )

    def is_warned(thickness):
        model = ps.Model(mesh, ps.Shell(thickness, ps.Material(E=1.0, nu=0.0)))
        model.clamp(mesh.points[:, 1] == points[:, 1].min())
        with warnings.catch_warnings(record=True) as found:
            warnings.simplefilter("always")
            ps.static(model)
        return any("not joined" in str(warning.message) for warning in found)

    thicknesses = [0.05, 0.094, 0.096, 0.094, 0.2, 0.01]
    assert list(map(is_warned, thicknesses)) == [1.05 * thickness > 0.1 for thickness in thicknesses]


def test_what_a_mesh_keeps_is_not_pickled():
    on_one_mesh(mesh := ps.meshing.barrel(25, 50, 80, divisions=6), set())
    assert mesh.topology.reused and not pickle.loads(pickle.dumps(mesh)).topology.reused
