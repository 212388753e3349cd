"""mcs, cmcs and dfc."""

import numpy as np
import pandas as pd
import pytest

import tailset
from tailset.core.errors import DataError, StudyError
from tailset.selection.wald import COVARIANCES
from tests.selection.plain import plain_dfc

SELECTORS = pytest.mark.parametrize("select", [tailset.cmcs, tailset.dfc])


@SELECTORS
def test_each_state_keeps_its_own_best(select, losses, regime):
    sets = select(losses, regime)
    assert sets.included == {"UC": ["calm", "storm"], "high": ["storm"], "low": ["calm"]}
    assert sets.states["days"].tolist() == [300, 100, 200]
    means = sets.table.set_index(["state", "model"])["mean_loss"]
    np.testing.assert_allclose(means["high"], losses[regime == "high"].mean())
    assert "high: 1 of 3 kept, 100 days" in repr(sets)


def test_a_states_set_is_the_mcs_of_its_rows(losses):
    mask = np.random.default_rng(1).random(300) < 0.4
    options = {
        "statistic": "range",
        "bootstrap": "stationary",
        "block": "auto",
        "seed": np.int64(4),
    }
    found = tailset.cmcs(losses, mask, **options).p_values["stress"]
    assert found.tolist() == tailset.mcs(losses[mask], **options).p_values["UC"].tolist()


def test_states_come_in_many_forms(losses, regime):
    high = (regime == "high").rename("high")
    expected = tailset.cmcs(losses, regime).p_values["high"].tolist()
    longer = pd.concat([high, high.shift(2000, "D")]).sample(frac=1, random_state=0)
    for states in (
        high, longer, high.to_frame(), {"high": high.to_numpy()}, {"high": 1 * high},
        regime.tolist(), regime.astype("category"), high.astype("boolean"),
    ):  # fmt: skip
        assert tailset.cmcs(losses, states).p_values["high"].tolist() == expected
    assert tailset.cmcs(losses.to_numpy(), 7 * high.to_numpy()).p_values[7].tolist() == expected


@pytest.mark.filterwarnings("ignore:covariance")
@pytest.mark.parametrize("covariance", COVARIANCES)
def test_dfc_on_scattered_rows_equals_the_plain_version(covariance):
    generator = np.random.default_rng(2)
    losses, mask = generator.normal(np.arange(7) / 20, size=(400, 7)), generator.random(400) < 0.3
    sets = tailset.dfc(losses, mask, covariance=covariance, days=10)
    for state, rows in {"UC": np.ones(400, bool), "stress": mask}.items():
        p_values, indefinite = plain_dfc(losses, rows, covariance, 10)
        np.testing.assert_allclose(sets.p_values[state], p_values, atol=1e-9)
        assert sets.states.loc[state, "indefinite"] == indefinite


def test_an_indefinite_omega_is_said(losses, regime):
    with pytest.warns(UserWarning, match="Omega is indefinite"):
        sets = tailset.dfc(losses, regime, covariance="half")
    assert "not valid" in repr(sets) and "not valid" not in repr(tailset.dfc(losses, regime))


@SELECTORS
def test_twins_and_constant_differences(select, losses, regime):
    sets = select(losses.assign(copy=losses["calm"]), regime)
    assert sets.included["low"] == ["calm", "copy"] and "calm, copy" in repr(sets)
    assert select(losses * 0, regime).table["included"].all()
    shifted = pd.DataFrame({"worse": losses["calm"] + 0.3, "better": losses["calm"]})
    assert all(kept == ["better"] for kept in select(shifted, regime).included.values())


@SELECTORS
@pytest.mark.parametrize("unit", [1e-200, 1e90])
def test_the_unit_of_loss_is_free(select, unit, losses, regime):
    np.testing.assert_allclose(
        select(unit * losses, regime).p_values, select(losses, regime).p_values, atol=1e-9
    )


@SELECTORS
@pytest.mark.parametrize("days", [0, 1, 59])
def test_a_rare_state_takes_the_unconditional_set(select, days, losses):
    with pytest.warns(UserWarning, match=f"has only {days} day.* a test needs"):
        sets = select(losses, np.arange(300) < days)
    assert sets.p_values["stress"].tolist() == sets.p_values["UC"].tolist()
    assert sets.states["short"].tolist() == [False, True]


def test_missing_values_are_left_out_only_on_request(losses, regime):
    losses.iloc[5, 1] = losses.iloc[-1] = np.nan
    with pytest.raises(DataError, match="'storm' at 2020-01-08"):
        tailset.cmcs(losses, regime)
    with pytest.warns(UserWarning, match="Left out 1 row"):
        sets = tailset.cmcs(losses, regime, drop_missing=True)
    assert sets.table.equals(tailset.cmcs(losses.dropna(), regime).table)
    assert [finding.kind for finding in sets.findings] == ["empty-rows", "missing-values"]


@SELECTORS
@pytest.mark.parametrize(
    ("spoil", "message"),
    [
        (lambda x, s: (x.iloc[:1], s), "too few to compare"),
        (lambda x, s: (x["calm"], s), "only one model"),
        (lambda x, s: (x[::-1], s), "ascending"),
        (lambda x, s: (x.iloc[[0, *range(99)]], s), "appears twice"),
        (lambda x, s: (x.reset_index(), s), "'date' holds datetime"),
        (lambda x, s: (x.assign(poor=np.inf), s), "'poor' at 2020-01-01 is inf"),
        (lambda x, s: (x.assign(poor=np.nan), s), "'poor' has no values"),
        (lambda x, s: (x[["calm", "calm"]], s), "two columns are called"),
        (lambda x, s: (np.ones((9, 9, 9)), s), "not a series or a table"),
        (lambda x, s: (x, s.iloc[1:]), "lacks 1 of the losses' rows, first 2020-01-01"),
        (lambda x, s: (x, s.tolist()[1:]), "each of the 300 rows"),
        (lambda x, s: (x, "regime"), "each of the 300 rows"),
        (lambda x, s: (x, x["calm"]), "too many for states"),
        (lambda x, s: (x, {"a": s}), "True or False"),
        (lambda x, s: (x, (s == "low").shift()), "True or False"),
        (lambda x, s: (x, s.replace("low", "UC")), "reserved for all rows"),
    ],
)
def test_unfit_input_is_refused(select, spoil, message, losses, regime):
    with pytest.raises(DataError, match=message):
        select(*spoil(losses, regime))


@pytest.mark.parametrize(
    ("select", "option", "value"),
    [
        (tailset.cmcs, "alpha", 5),
        (tailset.cmcs, "statistic", "Tmax"),
        (tailset.cmcs, "bootstrap", "iid"),
        (tailset.cmcs, "block", 0),
        (tailset.cmcs, "block", 2.5),
        (tailset.cmcs, "replications", 0),
        (tailset.cmcs, "seed", -1),
        (tailset.cmcs, "min_days", 1),
        (tailset.dfc, "days", 0),
        (tailset.dfc, "alpha", 0),
        (tailset.dfc, "covariance", "hac"),
    ],
)
def test_options_out_of_range_are_refused(select, option, value, losses):
    with pytest.raises(StudyError, match=f"{option} is {value!r}"):
        select(losses, None, **{option: value})


def test_what_cannot_be_tested_is_not_passed_off_as_a_full_set(losses, regime):
    with pytest.raises(DataError, match="state high: its 100 rows are too few for two blocks"):
        tailset.cmcs(losses, regime, block=51)
    with pytest.raises(DataError, match="too few to estimate the covariance"):
        tailset.dfc(np.random.default_rng(0).normal(size=(70, 80)))
