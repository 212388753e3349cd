"""Our figures beside the paper's, for a study on its stocks and dates."""

from collections.abc import Iterator
from datetime import date
from typing import NamedTuple

import numpy as np
import pandas as pd

from tailset.core.arrays import Floats
from tailset.core.conventions import UNCONDITIONAL
from tailset.report.descriptives import MOMENTS, PERIODS
from tailset.report.printed import printed_descriptives, printed_es
from tailset.report.results import ResultFiles
from tailset.report.table import Column, Table
from tailset.report.wording import indefinite_note, percent

_TESTING_START = date(2000, 1, 1)
_EVALUATION_START = date(2015, 1, 1)
_EVALUATION_END = date(2019, 12, 31)
#: Holidays allow the paper's dates so many days' play.
_PLAY_DAYS = 3
_LEVEL = 0.025
_FORMER_TICKERS = {"FPL": "NEE"}
_LEAST_TO_RANK = 5
#: No adjusted large-cap series comes near this excess kurtosis.
_ABSURD_KURTOSIS = 100


class Pair(NamedTuple):
    """The same table, a row per stock, as measured here and as printed in the paper."""

    ours: pd.DataFrame
    printed: pd.DataFrame


class Difference(NamedTuple):
    subject: str
    papers_claim: str
    measured_here: str


class Replication:
    """`pairs` holds ours and the printed table for each selector and target that both have."""

    def __init__(self, results: ResultFiles) -> None:
        self.results = results
        study = results.study
        printed_tickers = printed_descriptives().index
        tickers = {asset.name: _FORMER_TICKERS.get(asset.key, asset.key) for asset in study.assets}
        self.stocks = [name for name in results.series if tickers.get(name) in printed_tickers]
        self.tickers = {name: tickers[name] for name in self.stocks}
        self.printed_stocks = len(printed_tickers)
        self.pairs: dict[tuple[str, str], Pair] = {}
        if not self._has_the_papers_design():
            return
        for (selector, target), table in printed_es().items():
            printed = self._by_our_names(table).dropna()
            if selector in study.selector_names and target in study.targets and len(printed):
                ours = results.es(selector, target).loc[printed.index]
                self.pairs[selector, target] = Pair(ours, printed)

    def summary(self) -> Table:
        columns = [Column("Selector"), Column("Target"), Column("Stocks", 0)]
        for group in ("Mean ES (UC), %", "Mean ES_BCBS, %"):
            columns += [Column("Ours", 2, group), Column("Printed", 2, group)]
        columns += [Column("Rank correlation", 2), Column("Indefinite")]
        rows = [
            [
                *key,
                len(ours),
                *(table[name].mean() for name in ("UC", "ES_BCBS") for table in (ours, printed)),
                _rank_correlation(ours["ES_BCBS"], printed["ES_BCBS"]),
                percent(ours["indefinite"].mean()),
            ]
            for key, (ours, printed) in self.pairs.items()
        ]
        note = (
            "Rank correlation: Spearman's, of the stocks' ES_BCBS. Indefinite: the share of our "
            "DFC tests whose covariance was indefinite, which makes the test invalid."
        )
        return Table("The ES tables, averaged over the stocks", columns, rows, [note])

    def by_stock(self) -> Iterator[Table]:
        for (selector, target), (ours, printed) in self.pairs.items():
            headings = {name: name for name in printed}
            note = indefinite_note(ours["indefinite"].mean())
            caption = f"Mean ES in percent: {selector}, {target}"
            yield _side_by_side(caption, ours, printed, headings, 2, note)
        headings = {
            f"{period}_{moment}": f"{name}: {moment}"
            for period, name in PERIODS.items()
            for moment in MOMENTS
        }
        yield _side_by_side("Descriptive statistics", *self._moments(), headings, 3, "")

    def differences(self) -> Table:
        """What the paper prints or claims, and what these results measure."""
        rows = [*self._size(), *self._models(), *self._dfc(), self._horizons(), self._data()]
        columns = [Column("Subject"), Column("The paper"), Column("Measured here")]
        return Table("The differences and their evidence", columns, rows)

    def _has_the_papers_design(self) -> bool:
        study = self.results.study
        last = date.fromisoformat(self.results.last_origin)
        ours = study.testing_start, study.evaluation.start, last
        papers = _TESTING_START, _EVALUATION_START, _EVALUATION_END
        near = all(abs((a - b).days) <= _PLAY_DAYS for a, b in zip(ours, papers, strict=True))
        return near and study.level == _LEVEL

    def _by_our_names(self, printed: pd.DataFrame) -> pd.DataFrame:
        return printed.reindex(list(self.tickers.values())).set_axis(self.stocks)

    def _moments(self) -> Pair:
        ours = self.results.descriptives.set_index("asset").loc[self.stocks]
        return Pair(ours, self._by_our_names(printed_descriptives()))

    def _size(self) -> Iterator[Difference]:
        if ("cmcs", "day1") not in self.pairs:
            return
        pair = self.pairs["cmcs", "day1"]
        ours, printed = pair.ours[UNCONDITIONAL], pair.printed[UNCONDITIONAL]
        returns = self.results.returns(self.stocks).loc[pd.Timestamp(_EVALUATION_START) :]
        tail = returns.where(returns <= returns.quantile(_LEVEL)).mean()
        example = "BAC" if "BAC" in self.stocks else self.stocks[0]
        yield Difference(
            "The size of ES",
            f"A one-day ES of {printed[example]:.2f}% for {example}.",
            f"{ours[example]:.2f}% for {example}, whose worst 2.5% of days lost "
            f"{-tail[example]:.2f}% on average. For the median stock ours is "
            f"{(ours / printed).median():.2f} times the printed ES and "
            f"{(ours / tail).median():.2f} times the realised tail loss. The printed ES is "
            f"{(printed / tail).median():.2f} times that loss, or "
            f"{(-printed / returns.std()).median():.2f} daily standard deviations; a normal "
            "distribution's 2.5% ES is 2.34 of them.",
        )

    def _shares(self, selector: str, target: str) -> Floats:
        rows = [self.results.series.index(name) for name in self.stocks]
        return self.results.shares(selector, target)[rows]

    def _models(self) -> Iterator[Difference]:
        targets = [target for selector, target in self.pairs if selector == "cmcs"]
        if not targets:
            return
        shares = np.concatenate([self._shares("cmcs", target) for target in targets])
        models = self.results.selection.models
        by_model = pd.DataFrame(shares.reshape(-1, len(models)), columns=models).mean()
        built_in = by_model.reindex(self.results.study.models).dropna()
        kept = built_in.groupby(lambda model: model.rpartition("-")[0]).mean()
        sizes = np.nansum(shares, axis=-1).mean(axis=0)
        if "evt" in kept:
            yield Difference(
                "Which models CMCS keeps",
                "EVT is excluded for all stocks and horizons.",
                f"EVT is in {percent(kept['evt'])} of the sets. The kind kept least is "
                f"{kept.idxmin()}, in {percent(kept.min())}. A stress period keeps "
                f"{sizes[1:].min():.1f} to {sizes[1:].max():.1f} models on average, and the whole "
                f"testing window {sizes[0]:.1f}.",
            )

    def _dfc(self) -> Iterator[Difference]:
        for (selector, target), (ours, printed) in self.pairs.items():
            if selector == "cmcs" or target != "day1" or ("cmcs", target) not in self.pairs:
                continue
            cmcs = self.pairs["cmcs", target]
            our_cmcs, printed_cmcs = cmcs.ours["ES_BCBS"], cmcs.printed["ES_BCBS"]
            ratio = (ours["ES_BCBS"] / our_cmcs).dropna()
            size = np.nansum(self._shares(selector, target), axis=-1).mean()
            yield Difference(
                f"{selector} against CMCS",
                f"Its one-day ES_BCBS is {(printed['ES_BCBS'] / printed_cmcs).median():.2f} times "
                "that of CMCS for the median stock.",
                f"{ratio.median():.2f} times, and from {ratio.min():.2f} to {ratio.max():.2f} "
                f"over the stocks. It keeps {size:.1f} models on average. "
                f"{indefinite_note(ours['indefinite'].mean())}".strip(),
            )

    def _horizons(self) -> Difference:
        ours = pd.concat(pair.ours for pair in self.pairs.values()).round(2)
        printed = pd.concat(pair.printed for pair in self.pairs.values()).round(2)
        our_count = (ours["LH10"] == ours["LH20"]).sum()
        printed_count = (printed["LH10"] == printed["LH20"]).sum()
        starts = list(
            self.results.table("stress_severity")["start"][:2].astype(object).fillna("no day")
        )
        return Difference(
            "The 10- and 20-day horizons",
            f"Their columns are equal in {printed_count} of {len(printed)} rows.",
            f"Equal to two decimals in {our_count} of {len(ours)}. At the first origin their "
            f"stress periods start on {starts[0]} and {starts[1]}.",
        )

    def _data(self) -> Difference:
        ours, printed = self._moments()
        gaps = (ours[printed.columns] - printed).abs().median()
        claim = "Moments for 2000 to 2014 and for 2015 to 2019."
        found = (
            f"On those periods the median gap in kurtosis is {gaps['in_kurtosis']:.2f} and "
            f"{gaps['out_kurtosis']:.2f}, and in the mean {gaps['in_mean']:.3f} and "
            f"{gaps['out_mean']:.3f} percentage points."
        )
        odd = printed.index[printed["in_kurtosis"] > _ABSURD_KURTOSIS]
        if len(odd):
            claim += f" A kurtosis above {int(printed['in_kurtosis'][odd].min())} for "
            claim += f"{', '.join(odd)}."
            found += f" Those stocks' kurtosis is at most {ours['in_kurtosis'][odd].max():.1f}."
        return Difference("Descriptive statistics", claim, found)


def _rank_correlation(ours: pd.Series, printed: pd.Series) -> float:
    return float(ours.rank().corr(printed.rank())) if len(ours) >= _LEAST_TO_RANK else np.nan


def _side_by_side(
    caption: str,
    ours: pd.DataFrame,
    printed: pd.DataFrame,
    headings: dict[str, str],
    decimals: int,
    note: str,
) -> Table:
    columns = [Column("Stock")]
    for heading in headings.values():
        columns += [Column("Ours", decimals, heading), Column("Printed", decimals, heading)]
    values = [table[name] for name in headings for table in (ours, printed)]
    rows = list(zip(ours.index, *values, strict=True))
    return Table(caption, columns, rows, [note] if note else [])
