import math

import numpy as np
import pandas as pd
import pytest

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")

BOOK = [
    ("A", 1000, 10, "equity"),
    ("B", -400, 40, "equity"),
    ("C", 600, 120, "credit"),
    ("LATE", 300, 60, "credit"),
]
LAST = "2011-12-30"


def plain_es(changes, positions, end):
    """MAR33.4 term by term, on the 252 scenarios up to row `end`: 2.5% of them are 6.3."""
    total = 0
    for shorter, horizon in [(0, 10), (10, 20), (20, 40), (40, 60), (60, 120)]:
        profits = np.zeros(252)
        for asset, value, own_horizon, _ in positions:
            if own_horizon >= horizon:
                profits += value * changes[asset][end - 251 : end + 1]
        worst = sorted(profits)
        total += ((sum(worst[:6]) + 0.3 * worst[6]) / 6.3) ** 2 * (horizon - shorter) / 10
    return math.sqrt(total)


def test_worked_example_matches_a_plain_calculation(desk, returns):
    table = desk(returns, BOOK).basel("2011-12-01")
    prices = np.exp(returns.cumsum() / 100)
    changes = {asset: (prices[asset] / prices[asset].shift(10) - 1).to_numpy() for asset in prices}
    days = list(returns.index.strftime("%Y-%m-%d"))
    ends = range(days.index("2007-01-01") + 251, len(days))
    stress = max(ends, key=lambda end: plain_es(changes, BOOK[:3], end))

    def stressed(positions, today):
        reduced = [position for position in positions if position[0] != "LATE"]
        scaling = plain_es(changes, positions, today) / plain_es(changes, reduced, today)
        return plain_es(changes, reduced, stress) * max(1, scaling)

    imcc = [
        (stressed(BOOK, day) + stressed(BOOK[:2], day) + stressed(BOOK[2:], day)) / 2
        for day in ends[-60:]
    ]
    shares = [plain_es(changes, BOOK[:3], day) / plain_es(changes, BOOK, day) for day in ends[-60:]]
    expected = {
        "current_es": plain_es(changes, BOOK, ends[-1]),
        "stressed_es": stressed(BOOK, ends[-1]),
        "imcc": imcc[-1],
        "charge": max(imcc[-1], 1.5 * np.mean(imcc)),
        "reduced_ratio": 1 / shares[-1],
        "reduced_share": np.mean(shares),
        "net_value": 1500,
        "gross_value": 2300,
        "es_bcbs": 0.02 * math.sqrt(1 + 110) * 2300,
    }
    assert table.loc[LAST, list(expected)].to_dict() == pytest.approx(expected, rel=1e-10)
    assert (table.stress_start[LAST], table.stress_end[LAST]) == (days[stress - 251], days[stress])
    assert table.reduced_set_ok[LAST] == (np.mean(shares) >= 0.75)


def test_thirty_one_stocks_at_the_end_of_2019(desk, shared):
    prices = pd.read_csv(shared / "market" / "prices.csv", index_col=0, parse_dates=True)
    returns = 100 * np.log(prices).diff()
    liquid, illiquid = (
        desk(returns, [(name, 100 / 31, horizon) for name in prices])
        .basel("2019-12-31", "2019-12-31")
        .iloc[0]
        for horizon in (10, 120)
    )
    assert liquid.current_es == pytest.approx(4.9, abs=0.1)
    assert liquid.stressed_es == pytest.approx(18.5, abs=0.1)
    assert liquid.stress_start < "2008-10-01" < "2008-10-31" < liquid.stress_end
    assert illiquid.stressed_es == pytest.approx(math.sqrt(12) * liquid.stressed_es)


@pytest.mark.parametrize(
    "late", [BOOK[3], ("LATE", 300, 60, "own class"), ("LATE", -200, 120, "credit")]
)
def test_contributions_are_eulers_by_finite_differences(desk, returns, late):
    positions, columns = [*BOOK[:3], late], ["current_es", "stressed_es", "imcc"]
    book = desk(returns, positions)
    totals = book.basel(LAST).loc[LAST, columns].astype(float)
    np.testing.assert_allclose(book.positions[columns].sum(), totals)
    for moved in book.positions.index:
        bumped = [
            (name, value * (1 + 1e-7 * (name == moved)), *rest) for name, value, *rest in positions
        ]
        slope = (desk(returns, bumped).basel(LAST).loc[LAST, columns].astype(float) - totals) / 1e-7
        np.testing.assert_allclose(
            book.positions.loc[moved, columns].astype(float), slope, rtol=1e-4
        )


@pytest.mark.parametrize("day", ["2007-09-03", "2008-10-15", "2009-07-06", "2010-03-05"])
def test_later_data_changes_no_figure(desk, returns, day):
    returns.loc["2010-03-01":, "B"] = np.nan
    whole = desk(returns, BOOK).basel("2007-05-01", var99=-2.0)
    cut = desk(returns[:day], BOOK).basel("2007-05-01", var99=-2.0)
    pd.testing.assert_frame_equal(cut, whole[:day], check_exact=True)


def test_a_class_without_history_borrows_the_portfolios_stress(desk, returns):
    book = desk(returns, [("A", 100), ("LATE", 900, 10, "new")])
    row = book.basel(LAST).loc[LAST]
    late_alone = desk(returns, [("LATE", 900)])
    current = late_alone.basel(LAST).current_es[LAST]
    uplift = row.reduced_stressed_es / row.reduced_current_es
    assert row.undiversified_es == pytest.approx(row.reduced_stressed_es + current * uplift)
    assert not row.reduced_set_ok
    assert {"basel-borrowed-stress", "basel-reduced-share"} <= set(book.findings.index)
    assert "basel-short-search" in late_alone.findings.index


def test_young_and_unlisted_positions_are_reported(desk, returns):
    book = desk(returns, BOOK)
    table = book.basel("2007-05-01", "2009-09-01")
    assert list(table.gross_value[["2009-06-30", "2009-07-01"]]) == [2000, 2300]
    assert book.findings.end["basel-not-held"] == "2009-06-30"
    assert book.findings.end["basel-young-position"].max() == "2009-09-01"
    assert book.findings["count"]["basel-no-figure"] == table.charge.isna().sum() > 0
    assert list(book.positions.status) == 3 * ["reduced set"] + ["short history"]


def test_exceptions_set_the_multiplier_and_desk_limits(desk, returns):
    book = desk(returns, BOOK)
    # The VaR equals the next worst loss, which is no exception.
    worst = np.sort(book.series.iloc[-250:])
    for at_99, at_975, zone, multiplier, limits in [
        (4, 30, "green", 1.5, "within"),
        (7, 31, "amber", 1.83, "exceeded"),
        (12, 30, "red", 2, "within"),
        (13, 20, "red", 2, "exceeded"),
    ]:
        row = book.basel("2010-06-01", var=worst[at_975], var99=worst[at_99]).loc[LAST]
        assert (row.exceptions, row.exceptions_975, row.zone) == (at_99, at_975, zone)
        assert row.desk_limits == limits
        assert row.charge == pytest.approx(multiplier * row.mean_imcc)


def test_missing_var_is_an_exception_and_another_level_is_not_checked(desk, returns):
    book = desk(returns, BOOK, level=0.05)
    table = book.basel("2011-12-20", var99=np.nan)
    assert list(table.exceptions) == list(range(9))
    assert set(table.desk_limits) == {"unknown"}
    assert {"basel-missing-var", "basel-level"} <= set(book.findings.index)


def test_a_listing_of_2007_shows_in_the_whole_books_stressed_es(desk, returns):
    """C lists after the search begins, but has prices in all of 2008, when it was wild."""
    returns.loc[:"2007-04-10", "C"] = np.nan
    returns.loc["2008-09":"2008-12", "C"] *= 3
    positions = [("A", 1000, 10, "equity"), ("C", 500, 10, "equity")]
    book = desk(returns, positions)
    row = book.basel(LAST).loc[LAST]
    prices = np.exp(returns.cumsum() / 100)
    changes = {asset: prices[asset].pct_change(10).to_numpy() for asset in prices}
    expected = plain_es(changes, positions, returns.index.get_loc(row.stress_end))
    assert (
        row.whole_book_stressed_es == pytest.approx(expected) and expected > 1.2 * row.stressed_es
    )
    found = book.findings.loc["basel-stress-understated"]
    assert found.severity == "warning" and found.detail.startswith("C has too short a history")
