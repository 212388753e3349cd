"""The recipe `market` on prices that stand still."""

import numpy as np
import pytest

from tailset.analysis.idle_prices import allow_for_idleness, idle_findings
from tailset.analysis.returns import Returns
from tailset.core.grids import Grid
from tests.panel.markets import weekdays

DAYS = weekdays(400)
LABELS = {"selector": ["market", "cmcs"], "state": ["UC"], "model": ["a", "b", "panel"]}


def weights(zeros_in_ten, available=(True, True, True)):
    """At the 300th day of a series that stands still on all later ones."""
    values = np.where((np.arange(400) % 10 < zeros_in_ten) | (np.arange(400) >= 300), 0.0, 1.0)
    returns, origins = Returns(DAYS, values), DAYS[299:300]
    sets = Grid(origins, LABELS, {"weight": np.array([[[[0.2, 0, 0.8]], [[1, 0, 0]]]])})
    changed = allow_for_idleness(sets, np.array([available]), returns).values["weight"]
    assert list(changed[0, 1, 0]) == [1, 0, 0]
    assert len(list(idle_findings("A", returns, origins))) == (zeros_in_ten > 2)
    return list(changed[0, 0, 0])


def test_equal_weights_take_over_between_a_fifth_and_a_half_of_zero_returns():
    assert weights(2) == [0.2, 0, 0.8]
    assert weights(3) == pytest.approx([0.2 * 2 / 3 + 1 / 6, 1 / 6, 0.8 * 2 / 3])
    assert weights(5) == weights(9) == pytest.approx([0.5, 0.5, 0])


def test_weight_moves_only_to_models_that_have_a_forecast():
    assert weights(9, (True, False, True)) == pytest.approx([1, 0, 0])
    assert weights(9, (False, False, True)) == [0.2, 0, 0.8]
