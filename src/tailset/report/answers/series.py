"""The answers for a study's series together."""

from collections.abc import Iterator
from functools import cached_property

import numpy as np
import pandas as pd

from tailset.core.conventions import UNCONDITIONAL
from tailset.report.answers.answer import LOSS, MODEL, Answer, Overview
from tailset.report.answers.moves import moves
from tailset.report.histories import Histories
from tailset.report.results import ResultFiles
from tailset.report.wording import SPANS, counted, indefinite_note, some
from tailset.scoring.verdict import FALSE_ALARMS, Verdict, jointly, verdict, verdict_of_records

# A series on another exchange may have had a few holidays; one that ended earlier is history.
_RECENT = pd.Timedelta(days=7)
#: For about this long, one bad price can dominate a forecast.
_STILL_FELT = pd.Timedelta(days=90)
_BAD_PRICES = ("large-move", "possible-split", "redenomination")
_JUDGED = ("test", "level", "days", "p_value", "p_one_sided", "zone", "note")
_MOST_REASONS = 2
#: From this percent log loss on, the share of the value that is lost is a whole percent less.
_VISIBLY_LOG = 15


def verdicts_of(rows: pd.DataFrame, by: str) -> dict[str, Verdict]:
    """A verdict for each value of the column `by`, in one forecaster's rows of backtests.csv."""
    cells = zip(*(rows[name].tolist() for name in _JUDGED), strict=True)
    records = [dict(zip(_JUDGED, row, strict=True)) for row in cells]
    groups = rows.groupby(by, sort=False, observed=True).indices
    return {name: verdict_of_records([records[at] for at in own]) for name, own in groups.items()}


def reason(found: Verdict, most: int) -> str:
    """Why it passes or fails, with about the `most` strongest tests of each fault."""
    if found.status != "fail":
        return found.reason
    tests = {
        fault: [each.test for each in found.failed if each.fault == fault] for fault in found.faults
    }
    causes = "; ".join(f"{fault} ({some(names, most)})" for fault, names in tests.items())
    return f"{causes}; p = {found.p_value:.2g}."


class Standing:
    """Where each series stands under the leading selector and the headline target."""

    def __init__(self, results: ResultFiles, histories: Histories) -> None:
        self.results, self._histories = results, histories
        rows = results.backtests
        self.backtests = rows[rows["forecaster"] == results.lead]
        self.lights = self.backtests[self.backtests["zone"] != ""].set_index("asset")
        headline = self.backtests[self.backtests["target"] == results.target]
        tested, untested = verdicts_of(headline, "asset"), verdict(headline.head(0))
        self.verdicts = {name: tested.get(name, untested) for name in results.series}

    @cached_property
    def figures(self) -> pd.DataFrame:
        """A row per series. ES is a loss in percent, and `recent` tells those still forecast."""
        results = self.results
        mean, latest = (results.es(results.lead, results.target, name) for name in ("es", "latest"))
        own = [self._histories[name].get(results.target) for name in results.series]
        return pd.DataFrame(
            {
                "origin": latest["origin"],
                "recent": pd.to_datetime(latest["origin"])
                >= pd.Timestamp(results.last_origin) - _RECENT,
                "es": -latest[UNCONDITIONAL],
                "mean_es": -mean[UNCONDITIONAL],
                "es_bcbs": latest["ES_BCBS"],
                "mean_es_bcbs": mean["ES_BCBS"],
                "day_before": [-each.day_before if each else np.nan for each in own],
                "breached": [bool(each and each.breached) for each in own],
            }
        )

    def overview(self) -> Overview:
        title = f"On {self.results.last_origin}, with the models that {self.results.lead} selects"
        return Overview(title, self._loss(), self.model(), self._change())

    def model(self) -> Answer:
        """A series' verdict allows for its number of tests, and this for the number of series."""
        results = self.results
        tested = {name: each for name, each in self.verdicts.items() if each.status != "untested"}
        latest = results.es(results.lead, results.target, "latest")
        invalid = indefinite_note(latest["indefinite"].mean()) or indefinite_note(
            results.es(results.lead, results.target)["indefinite"].mean()
        )
        if not tested:
            meaning = "No forecast has enough outcomes to test yet."
            return Answer(MODEL, "Untested", meaning, (), [invalid] * bool(invalid), "untested")
        ranked, count = sorted(tested, key=lambda name: tested[name].p_value), len(tested)
        failed = ranked[: jointly([tested[name].p_value for name in ranked])[1]]
        shown = failed[:_MOST_REASONS] if count > 1 else ranked
        most = 1 if count > 1 else 3
        remarks = [f"{results.marked(name)}: {reason(tested[name], most)}" for name in shown]
        if others := [results.marked(name) for name in failed[_MOST_REASONS:]]:
            remarks.append(f"Also failing: {some(others)}.")
        everyone = [each.remarks for each in tested.values()]
        remarks += [text for text in everyone[0] if all(text in own for own in everyone)]
        meaning = (
            f"The backtests of {SPANS[results.target]} VaR and ES together, allowing for the "
            f"number of tests{' and of series' * (count > 1)}."
        )
        headline = f"Fail: {len(failed):,} of {count:,}" if count > 1 else "Fail"
        return Answer(
            MODEL,
            headline if failed else "Pass",
            meaning,
            list(self._model_facts(tested)),
            [*remarks, *[invalid] * bool(invalid)],
            "fail" if failed else "pass",
        )

    def _model_facts(self, tested: dict[str, Verdict]) -> Iterator[tuple[str, str]]:
        alone = sum(each.status == "fail" for each in tested.values())
        if len(tested) > 1 and alone:
            yield (
                "Fail if judged alone",
                f"{alone} (chance: up to {FALSE_ALARMS * len(tested):.1f})",
            )
        if untested := len(self.verdicts) - len(tested):
            yield "Untested", counted(untested, "series", "series")
        zones = self.lights["zone"].tolist()
        counts = [
            f"{zones.count(zone)} {zone}" for zone in ("green", "amber", "red") if zone in zones
        ]
        if counts:
            yield "Traffic lights", ", ".join(counts)

    def _loss(self) -> Answer:
        results, recent = self.results, self.figures[self.figures["recent"]]
        riskiest, several = recent["es"].idxmax(), len(recent) > 1
        name = results.marked(riskiest)
        meaning = (
            f"The {SPANS[results.target]} Expected Shortfall (ES) of {name}"
            f"{f', the highest of {len(recent):,}' * several}: its mean loss in the worst "
            f"{100 * results.study.level:g}% of outcomes."
        )
        es = recent.at[riskiest, "es"]
        if es >= _VISIBLY_LOG:
            meaning += f" That is a log return: about {-np.expm1(-es / 100):.0%} of its value."
        facts = [("Its ES_BCBS", f"{recent.at[riskiest, 'es_bcbs']:.1f}%")]
        if several:
            facts.append(("Median ES", f"{recent['es'].median():.2f}%"))
            facts.append(("Median ES_BCBS", f"{recent['es_bcbs'].median():.1f}%"))
        headline = f"{es:.2f}%" + " in log terms" * bool(es >= _VISIBLY_LOG)
        return Answer(LOSS, headline, meaning, facts, list(self._doubts(riskiest)))

    def _doubts(self, series: str) -> Iterator[str]:
        """The highest ES of many is often that of a bad price."""
        findings = self.results.table("findings")
        own = findings[(findings["subject"] == series) & (findings["severity"] == "warning")]
        since = pd.Timestamp(self.results.last_origin) - _STILL_FELT
        own = own[own["kind"].isin(_BAD_PRICES) & (pd.to_datetime(own["end"]) >= since)]
        if len(own):
            days = some(sorted(set(own["end"])))
            yield f"It may rest on a bad price: see the warnings about its returns of {days}."

    def _change(self) -> Answer:
        results = self.results
        rows = self.figures[self.figures["origin"] == results.last_origin].rename(results.marked)
        figures = {row.Index: (row.day_before, row.es) for row in rows.itertuples()}
        breached = list(rows.index[rows["breached"]])
        remarks = [f"The latest outcome broke the VaR of {some(breached)}."] * bool(breached)
        return moves(figures, "of the trading day before", [*remarks, *self._moved_periods()])

    def _moved_periods(self) -> Iterator[str]:
        """A period that only slides along with the testing window is no news."""
        periods = self.results.table("stress_periods")
        last_two = periods.groupby("liquidity_horizon").tail(2).astype(object).fillna("")
        for horizon, rows in last_two.groupby("liquidity_horizon"):
            old, new = rows.iloc[0], rows.iloc[-1]
            if new["start"] > old["end"] or new["end"] < old["start"]:
                now = f"{new['start']} to {new['end']}" if new["start"] else "none"
                yield f"The {horizon}-day horizon has another stress period: {now}."
