"""The verdict against scipy's Benjamini-Hochberg, and its error rates by simulation."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from tailset.scoring.verdict import DEPENDENT, OVERSTATED, UNDERSTATED, verdict
from tests.scoring.measure_size import FAULTS, both_levels, verdicts


@pytest.fixture
def rows():
    table = both_levels(*FAULTS["none"](np.random.default_rng(0), 1250))
    return table.assign(p_value=0.5, p_one_sided=table.p_one_sided * 0 + 0.5, zone="")


def test_two_es_tests_overrule_a_green_light(rows):
    rows.loc[rows.test == "traffic-light", "zone"] = "green"
    rows.loc[rows.test.isin(["mcneil-frey", "acerbi-szekely-z1"]), "p_one_sided"] = 0.004
    found = verdict(rows)
    adjusted = stats.false_discovery_control([0.004] * 2 + [0.5] * 12 + [1] * 2)
    assert (found.status, found.tests) == ("fail", 16)
    assert found.p_value == pytest.approx(adjusted.min())
    assert "understated (mcneil-frey at 2.5%, acerbi-szekely-z1 at 2.5%)" in str(found)


def test_one_small_p_value_among_many_is_no_failure(rows):
    rows.loc[rows.test == "mcneil-frey", "p_one_sided"] = 0.01
    rows.loc[rows.test == "dynamic-quantile", "p_value"] = 1e-5
    rows.loc[rows.test == "traffic-light", "zone"] = "amber"
    found = verdict(rows)
    assert found.status == "pass" and not found.failed
    assert "amber" in str(found) and "dynamic-quantile at 1%" in str(found)


def test_rows_of_several_targets_or_forecasters(rows):
    rows.loc[rows.test == "mcneil-frey", "p_one_sided"] = 0.001
    both = pd.concat([rows.assign(target="day1"), rows.assign(target="sum10")])
    assert "mcneil-frey at 2.5% of sum10" in str(verdict(both))
    with pytest.raises(ValueError, match="one forecaster"):
        verdict(both.drop(columns="target"))
    assert verdict(rows[:0]).status == "untested"


def test_a_short_sample_is_said():
    assert "short" in str(next(verdicts("none", 100, 1)))


@pytest.mark.parametrize("days", [250, 1250])
def test_false_alarms_are_rare(days):
    assert sum(each.status == "fail" for each in verdicts("none", days, 200)) <= 12


@pytest.mark.parametrize(
    ("case", "fault"),
    [("20% too low", UNDERSTATED), ("30% too high", OVERSTATED), ("constant", DEPENDENT)],
)
def test_each_fault_is_found_and_named(case, fault):
    assert sum(fault in each.faults for each in verdicts(case, 2500, 20)) >= 16


def test_days_in_which_no_breach_is_due_can_fail_but_not_pass(rows):
    assert str(verdict(rows.assign(days=39))).startswith("Untested. 39 days are too few to pass")
    assert verdict(rows.assign(days=40)).status == "pass"
    assert verdict(rows.assign(days=6, p_one_sided=1e-4)).status == "fail"
