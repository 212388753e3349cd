"""The answers for a study's series together."""

from collections.abc import Iterator
from functools import cached_property

import numpy as np
import pandas as pd

from tailset.core.conventions import UNCONDITIONAL
from tailset.report.answers.answer import LOSS, MODEL, Answer, Fact, Overview
from tailset.report.answers.moves import Move, moves
from tailset.report.findings import STILL_FELT
from tailset.report.histories import Histories
from tailset.report.results import ResultFiles
from tailset.report.verdicts import blind_spot, event_breaches, reason, verdicts_of
from tailset.report.wording import SPANS, confidence, counted, indefinite_note, some
from tailset.scoring.verdict import FALSE_ALARMS, Verdict, jointly, verdict

# A series on another exchange may have had a few holidays; one that ended earlier is history.
_RECENT = pd.Timedelta(days=7)
_BAD_PRICES = ("large-move", "possible-split", "redenomination")
_MOST_REASONS = 2
#: From this percent log loss on, the share of the value that is lost is a whole percent less.
_VISIBLY_LOG = 15


class Standing:
    """Where each series stands under the leading selector and the headline target."""

    def __init__(self, results: ResultFiles, histories: Histories) -> None:
        self.results = results
        self._histories = histories
        rows = results.backtests
        self.backtests = rows[rows["forecaster"] == results.lead]
        self.lights = self.backtests[self.backtests["zone"] != ""].set_index("asset")
        headline = self.backtests[self.backtests["target"] == results.target]
        tested = verdicts_of(headline, "asset")
        untested = verdict(headline.head(0))
        counts = headline[
            (headline["test"] == "kupiec") & (headline["level"] == results.study.level)
        ]
        self._outcomes = counts["days"]
        self.verdicts = {name: tested.get(name, untested) for name in results.series}

    @cached_property
    def figures(self) -> pd.DataFrame:
        """A row per series. ES is a loss in percent, and `recent` tells those still forecast."""
        results = self.results
        mean = results.es(results.lead, results.target, "es")
        latest = results.es(results.lead, results.target, "latest")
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
        if not tested:
            meaning = "No forecast has enough outcomes to test yet."
            return Answer(MODEL, "Untested", meaning, (), self._invalid_tests(), "untested")
        ranked = sorted(tested, key=lambda name: tested[name].p_value)
        _, failures = jointly([tested[name].p_value for name in ranked])
        failed = ranked[:failures]
        outcomes = int(self._outcomes.median())
        meaning = f"All backtests of the {SPANS[results.target]} VaR and ES, corrected for "
        if len(tested) == 1:
            meaning += "multiple testing."
            headline = "Fail" if failed else "Pass"
            history = f"{counted(outcomes, 'outcome')} tested"
            remarks = [f"{results.marked(ranked[0])}: {reason(tested[ranked[0]], 3)}"]
        else:
            meaning += "the number of tests and of series."
            headline = f"Fail: {len(failed):,} of {len(tested):,}" if failed else "Pass"
            history = f"typically {counted(outcomes, 'outcome')} tested per series"
            remarks = list(self._failures(failed))
        # Only what holds for every series is said here.
        everyone = [each.remarks for each in tested.values()]
        remarks += [text for text in everyone[0] if all(text in own for own in everyone)]
        if not failed:
            remarks.append(blind_spot(outcomes, results.study.level, results.target))
        remarks += self._invalid_tests()
        facts = list(self._model_facts(tested))
        status = "fail" if failed else "pass"
        return Answer(MODEL, headline, meaning, facts, remarks, status, history)

    def _failures(self, failed: list[str]) -> Iterator[str]:
        for name in failed[:_MOST_REASONS]:
            yield f"{self.results.marked(name)}: {reason(self.verdicts[name], 1)}"
        if others := [self.results.marked(name) for name in failed[_MOST_REASONS:]]:
            yield f"Also failing: {some(others)}."

    def _invalid_tests(self) -> list[str]:
        """A sentence if the latest selection, or else any, rests on an invalid DFC test."""
        results = self.results
        for table in ("latest", "es"):
            share = results.es(results.lead, results.target, table)["indefinite"].mean()
            if note := indefinite_note(share):
                return [note]
        return []

    def _model_facts(self, tested: dict[str, Verdict]) -> Iterator[Fact]:
        alone = sum(each.status == "fail" for each in tested.values())
        if len(tested) > 1 and alone:
            by_chance = f"up to {FALSE_ALARMS * len(tested):.1f} by chance"
            yield Fact("Series that fail if tested alone", str(alone), by_chance)
        if untested := len(self.verdicts) - len(tested):
            yield Fact("Untested", counted(untested, "series", "series"))
        zones = self.lights["zone"].tolist()
        counts = [
            f"{zones.count(zone)} {zone}" for zone in ("green", "amber", "red") if zone in zones
        ]
        if counts:
            yield Fact("Traffic lights, 99% VaR", ", ".join(counts))
        on_events = event_breaches(self.results, self.results.study.asset_names)
        if on_events.days:
            label = f"VaR breaches on {on_events.days:,} event days"
            yield Fact(label, f"{on_events.breaches:,}", f"{on_events.expected:,.1f} expected")

    def _loss(self) -> Answer:
        results = self.results
        recent = self.figures[self.figures["recent"]]
        riskiest = recent["es"].idxmax()
        es = recent.at[riskiest, "es"]
        subject = results.marked(riskiest)
        facts = [Fact("Its ES_BCBS (up to 120 days)", f"{recent.at[riskiest, 'es_bcbs']:.1f}%")]
        if len(recent) > 1:
            subject += f", the highest of {len(recent):,} series"
            facts.append(Fact("Median ES", f"{recent['es'].median():.2f}%"))
            facts.append(Fact("Median ES_BCBS", f"{recent['es_bcbs'].median():.1f}%"))
        level = results.study.level
        meaning = (
            f"The {SPANS[results.target]} {confidence(level)} Expected Shortfall (ES) of "
            f"{subject}: its average loss in the worst {100 * level:g}% of outcomes."
        )
        headline = f"{es:.2f}%"
        if es >= _VISIBLY_LOG:
            headline += " in log terms"
            meaning += f" That is a log return: about {-np.expm1(-es / 100):.0%} of its value."
        return Answer(LOSS, headline, meaning, facts, list(self._doubts(riskiest)))

    def _doubts(self, series: str) -> Iterator[str]:
        """The highest ES of many is often that of a bad price."""
        findings = self.results.table("findings")
        own = findings[(findings["subject"] == series) & (findings["severity"] == "warning")]
        since = pd.Timestamp(self.results.last_origin) - STILL_FELT
        own = own[own["kind"].isin(_BAD_PRICES) & (pd.to_datetime(own["end"]) >= since)]
        if len(own):
            days = some(sorted(set(own["end"])))
            yield (
                "This ES may come from a wrong price: see the warnings about its returns of "
                f"{days}."
            )

    def _change(self) -> Answer:
        results = self.results
        rows = self.figures[self.figures["origin"] == results.last_origin].rename(results.marked)
        by_series = {row.Index: Move(row.day_before, row.es) for row in rows.itertuples()}
        remarks = []
        if breached := list(rows.index[rows["breached"]]):
            remarks.append(f"The latest outcome breached the VaR of {some(breached)}.")
        remarks.extend(self._moved_periods())
        return moves(by_series, "on the previous trading day", remarks)

    def _moved_periods(self) -> Iterator[str]:
        """A period that only slides along with the testing window is no news."""
        periods = self.results.table("stress_periods")
        last_two = periods.groupby("liquidity_horizon").tail(2).astype(object).fillna("")
        for horizon, rows in last_two.groupby("liquidity_horizon"):
            old, new = rows.iloc[0], rows.iloc[-1]
            if new["start"] > old["end"] or new["end"] < old["start"]:
                now = f"{new['start']} to {new['end']}" if new["start"] else "none"
                yield f"The {horizon}-day horizon has a new stress period: {now}."
