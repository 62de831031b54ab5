"""The guess of a path between two of its points."""

from types import SimpleNamespace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from pyshell.analysis.stepping.stretch import Stretch

METRIC = np.array([1.0, 1.0])


def on_parabola(x):
    """The load is 1 - x^2, and a velocity is a derivative by the load."""
    return SimpleNamespace(state=np.array([x, 1 - x * x]), velocity=np.array([-0.5 / x, 1.0]))


@given(st.floats(0.001, 0.1), st.floats(0.001, 0.1))
def test_a_guess_lands_close_beside_the_peak_on_its_longer_side(before, after):
    stretch, span = Stretch(on_parabola(-before), on_parabola(after), METRIC), before + after
    x, load = stretch.at(stretch.beside_limit(0.01))
    assert stretch.is_smooth
    assert load == pytest.approx(1 - x * x, abs=span**4)
    assert abs(x) < 0.06 * span
    assert x * (after - before) >= -1e-12


def test_without_a_peak_or_with_a_wide_margin_the_way_is_halved():
    assert Stretch(on_parabola(0.1), on_parabola(0.2), METRIC).beside_limit(0.01) == 0.5
    assert Stretch(on_parabola(-0.01), on_parabola(0.2), METRIC).beside_limit(1.0) == 0.5


def test_points_on_two_branches_are_not_joined():
    above = on_parabola(0.02)
    above.state[1] += 0.02
    assert not Stretch(on_parabola(-0.02), above, METRIC).is_smooth
