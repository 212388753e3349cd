"""Bonds on the Treasury's curve against two bond funds, and options on SPY and the VIX.

`python -m scripts.check_instruments` prints the same figures in full.
"""

import pytest

from scripts.check_instruments import bond_tracking, option_books


@pytest.mark.slow
def test_par_bonds_track_the_treasury_funds(shared, tmp_path):
    table = bond_tracking(shared / "market", tmp_path)
    assert table.loc["SHY", "correlation"] > 0.9 and table.loc["TLT", "correlation"] > 0.95
    assert list(table["es_ratio"]) == pytest.approx([1, 1], abs=0.1)


@pytest.mark.slow
def test_a_long_call_in_2008_is_breached_as_often_as_it_should_be(shared, tmp_path):
    table = option_books(shared / "market", tmp_path, ["long call"], "2008-01-01", "2009-12-31")
    assert 0.01 < table.loc["long call", "breaches"] < 0.04
    assert table.loc["long call", "beyond_largest_loss"] == 0
