"""What a user should know about a book's Basel figures."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from tailset.analysis.books.basel import Desk
from tailset.analysis.books.basel_rules import SEARCH_SLACK
from tailset.analysis.books.position_findings import PositionFinding, summed_up
from tailset.basel.cascade import ES_LEVEL
from tailset.core.findings import Finding, Severity, on_days
from tailset.scoring.traffic_light import WINDOW

#: Profits whose sizes differ by more than this factor are hardly in one unit.
_OTHER_UNIT = 10
#: The whole book's ES in the stress period may exceed the stressed ES by this share in silence.
_MATERIAL = 0.05


def desk_findings(desk: Desk) -> Iterator[Finding]:
    yield from summed_up(desk.book, desk.reported[-1], _positions(desk))
    yield from summed_up(desk.book, desk.reported[-1], _understated_stress(desk))
    yield from _figures(desk)
    yield from _profits(desk)


def _positions(desk: Desk) -> Iterator[PositionFinding]:
    book, days, coverage = desk.book, desk.reported, desk.model.coverage
    origins, is_held = book.days[days], book.bears_risk[days]
    full, reduced, is_young = coverage.full[days], coverage.reduced[days], coverage.is_young[days]
    for column in np.flatnonzero(is_held.any(axis=0)).tolist():
        asset, name = book.positions["asset"][column], book.name
        outside = origins[full[:, column] & ~reduced[:, column]]
        text = (
            f"{asset} has too short a history to search for the stress period, so it is outside "
            "Basel's reduced set. The stressed ES of the other positions is scaled up to allow "
            "for it."
        )
        found = [*on_days(outside, "note", name, "basel-reduced", text)]
        text = (
            f"{asset} has no prices for part of the latest year, so Basel's figures understate "
            "its risk."
        )
        young = origins[is_young[:, column]]
        found += on_days(young, "warning", name, "basel-young-position", text)
        text = f"{asset} has no current price, and is left out of Basel's figures."
        absent = origins[is_held[:, column] & ~full[:, column]]
        found += on_days(absent, "warning", name, "basel-not-held", text)
        yield from (PositionFinding(column, finding) for finding in found)


def _understated_stress(desk: Desk) -> Iterator[PositionFinding]:
    """Positions outside the reduced set that lost more in the stress period than scaling allows."""
    book, table, coverage = desk.book, desk.table, desk.model.coverage
    is_understated = table["whole_book_stressed_es"] > (1 + _MATERIAL) * table["stressed_es"]
    if not is_understated.any():
        return
    days, row = desk.reported[is_understated], table[is_understated].iloc[-1]
    whole, stressed = row["whole_book_stressed_es"], row["stressed_es"]
    stress_end = int(desk.figures["stress_end"][days[-1]])
    shares = desk.model.contributions(days[-1])["whole_book_stressed_es"].to_numpy()
    shares = np.where(coverage.full[days[-1]] & ~coverage.reduced[days[-1]], shares, -np.inf)
    for column in np.flatnonzero(shares >= min(_MATERIAL * whole, shares.max())).tolist():
        window = slice(stress_end - desk.study.basel.days + 1, stress_end + 1)
        is_estimate = book.activity.uses_proxy[window, column].all()
        losses = "its proxy's losses" if is_estimate else "its losses"
        text = (
            f"{book.positions['asset'][column]} has too short a history for Basel's reduced set, "
            f"so the stressed ES leaves out {losses} in the stress period. On "
            f"{book.days[days[-1]]} the stressed ES is {stressed:,.0f}. The whole book's ES in "
            f"that period is {whole:,.0f}, of which {shares[column]:,.0f} comes from this "
            "position. Give it a longer price history, or set `basel.stress_from` to a day after "
            "its listing."
        )
        severity: Severity = "note" if is_estimate else "warning"
        kind = "basel-stress-understated"
        for finding in on_days(book.days[days], severity, book.name, kind, text):
            yield PositionFinding(column, finding)


def _figures(desk: Desk) -> Iterator[Finding]:
    name, table, settings = desk.book.name, desk.table, desk.study.basel
    origins, var = desk.book.days[desk.reported], settings.selector or "The historical VaR"
    warnings = {
        "basel-no-figure": (
            table["imcc"].isna(),
            f"No position has enough unbroken prices for {settings.days} ten-day scenarios, so "
            "there are no Basel figures on these days. Give a longer price history.",
        ),
        "basel-short-search": (
            table["search_start"] > pd.Timestamp(settings.stress_from) + SEARCH_SLACK,
            f"No position has unbroken prices since {settings.stress_from}. The stress period is "
            "the worst in the data, and may be far too mild. Give a longer price history.",
        ),
        "basel-reduced-share": (
            table["reduced_share"] < settings.min_reduced_share,
            "The positions with a long history (the reduced set) explain less than "
            f"{settings.min_reduced_share:.0%} of the current ES, so the stressed ES rests on too "
            "few positions.",
        ),
        "basel-borrowed-stress": (
            desk.figures["borrowed_stress"][desk.reported] == 1,
            "One risk class has no risk from positions with a long history, so its stressed ES in "
            "the IMCC is an estimate: its current ES, times the whole portfolio's ratio of "
            "stressed to current ES.",
        ),
        "basel-red-zone": (
            table["zone"] == "red",
            f"{var} is in Basel's red zone, so the charge has the highest multiplier.",
        ),
        "basel-desk-limits": (
            table["desk_limits"] == "exceeded",
            f"{var} has more exceptions than Basel allows a trading desk.",
        ),
        "basel-attribution": (
            table["pla_zone"].isin(["amber", "red"]),
            "P&L attribution is not green: the model's P&L differs from the front office's.",
        ),
    }
    for kind, (when, text) in warnings.items():
        yield from on_days(origins[np.asarray(when)], "warning", name, kind, text)
    text = "There is no 99% VaR on these days, and Basel counts each as an exception."
    if settings.selector:
        text += " Give var99 with your own forecasts."
    missing = desk.book.days[desk.days[np.isnan(desk.var.at_99)]]
    yield from on_days(missing, "warning", name, "basel-missing-var", text)
    text = (
        f"Basel's backtest has under {WINDOW} days, so exceptions may be missing. The traffic "
        "light, the multiplier and the charge may be too favourable."
    )
    short = origins[table["backtest_days"] < WINDOW]
    yield from on_days(short, "note", name, "basel-short-backtest", text)
    if settings.selector and desk.study.level != ES_LEVEL:
        text = f"The desk limit at 97.5% is not checked: the study's level is {desk.study.level}."
        yield from on_days(origins, "note", name, "basel-level", text)


def _profits(desk: Desk) -> Iterator[Finding]:
    name, pnl, following = desk.book.name, desk.pnl, desk.book.days[desk.days[1:]]
    for kind, profits in desk.profits.items():
        given = pnl[kind].dropna()
        remedy = (
            "Add it to `pnl`." if len(given) else "Check the prices and the study's `calendar`."
        )
        text = (
            f"There is no {kind} P&L on these days, and Basel counts each as an exception. {remedy}"
        )
        missing = following[np.isnan(profits[:-1])]
        yield from on_days(missing, "warning", name, "basel-missing-profit", text)
        if not len(given):
            continue
        text = (
            f"`pnl` has no {kind} P&L yet on these days, so Basel's backtest uses the model's "
            "hypothetical P&L."
        )
        yield from on_days(following[following < given.index[0]], "note", name, "pnl-short", text)
        ours, theirs = pd.Series(desk.own_profits[:-1], following).dropna().align(given, "inner")
        usual = ours.abs().median()
        size = theirs.abs().median() / usual if usual > 0 else 1
        opposed = len(ours) > 20 and (np.sign(ours) * np.sign(theirs)).mean() < -0.5
        if opposed or not 1 / _OTHER_UNIT < size < _OTHER_UNIT:
            text = (
                f"The {kind} P&L in `pnl` is usually {-size if opposed else size:.2g} times the "
                "model's. It must be in the portfolio's currency, and negative for a loss."
            )
            yield Finding("warning", name, "pnl-unit", text)
    if len(pnl) and len(following):
        shut = pnl.loc[following[0] : following[-1]].index.difference(following)
        text = "`pnl` has rows for days outside the study's calendar. The backtest leaves them out."
        yield from on_days(shut, "warning", name, "pnl-off-calendar", text)
