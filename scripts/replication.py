"""Print the measurements of docs/replication.md as Markdown.

python scripts/replication.py RESULTS, for the results of the paper's study or of `simulation`.
"""

import sys
from itertools import product
from pathlib import Path

import numpy as np
import pandas as pd

from tailset.report.descriptives import PERIODS, moments
from tailset.report.printed import printed_descriptives
from tailset.report.replication import Replication
from tailset.report.results import ResultFiles
from tailset.report.simulation import power_table, with_printed
from tailset.report.table import Column, Table
from tailset.simulation.rejections import rejection_rates
from tailset.storage.files import read_json
from tailset.storage.layout import Layout
from tailset.study.schema import Study


def show(table: Table) -> None:
    headings = [f"{column.group}: {column.heading}".removeprefix(": ") for column in table.columns]
    print(f"\n{table.caption}\n")
    for row in (headings, ["---"] * len(headings), *table.texts):
        print(f"| {' | '.join(row)} |")


def gaps_to_equal_weights(results: ResultFiles) -> Table:
    rows = []
    for selector, target in product(results.study.selectors, results.study.targets):
        ratio = results.es(selector, target)["ES_BCBS"] / results.es("equal", target)["ES_BCBS"]
        gaps = 100 * (ratio - 1).abs()
        rows.append((selector, target, gaps.median(), gaps.max()))
    columns = [Column("Selector"), Column("Target"), Column("Median", 1), Column("Largest", 1)]
    return Table("Gap in mean ES_BCBS to equal weights, percent", columns, rows)


def best_periods(returns: pd.DataFrame) -> Table:
    """The whole quarters on which our skewness and kurtosis come closest to the printed ones."""
    printed, rows = printed_descriptives().reindex(returns.columns), []
    searched = {
        "in": (("1999-01", "2003-01"), ("2013-01", "2018-01")),
        "out": (("2014-01", "2017-07"), ("2018-01", "2021-01")),
    }
    for period, spans in searched.items():
        fits = []
        for start, end in product(*(pd.date_range(*span, freq="QS") for span in spans)):
            last = end - pd.Timedelta(days=1)
            ours = moments(returns.loc[start:last]).add_prefix(f"{period}_")
            mean, skewness, kurtosis = (ours - printed[ours.columns]).abs().median()
            fits.append((kurtosis, skewness, mean, start.date(), last.date()))
        rows.append((PERIODS[period], *min(fits, key=lambda fit: fit[0] + 10 * fit[1])))
    columns = [Column(f"Median gap in {name}", 3) for name in ("kurtosis", "skewness", "mean")]
    return Table(
        "Periods that fit best", [Column(""), *columns, Column("From"), Column("To")], rows
    )


def with_one_split(returns: pd.DataFrame) -> Table:
    """The kurtosis if one day held the fall of an unadjusted split."""
    printed = printed_descriptives().reindex(returns.columns)["in_kurtosis"].nlargest(3)
    kurtosis = {"Printed": printed}
    for heading, ratio in {"Adjusted": 1, "2-for-1 split": 2, "3-for-1 split": 3}.items():
        days = returns.loc["2000":"2014", printed.index].copy()
        days.iloc[-1] -= 100 * np.log(ratio)
        kurtosis[heading] = moments(days)["kurtosis"]
    columns = [Column("Stock"), *(Column(heading, 0) for heading in kurtosis)]
    return Table("Kurtosis and splits", columns, list(pd.DataFrame(kurtosis).itertuples()))


def rejection_gaps(results: ResultFiles) -> Table:
    assert results.study.simulation
    runs, seed = results.study.simulation.rejection_runs, results.study.seed
    by_variance = {4: results.table("rejection_rates"), 2: rejection_rates(runs, seed, variance=2)}
    gaps = {variance: with_printed(rates)["gap"] for variance, rates in by_variance.items()}
    rows = [(variance, (gap <= 0.025).sum(), gap.max()) for variance, gap in gaps.items()]
    columns = [Column("Variance", 0), Column("Rows within 0.025", 0), Column("Largest gap", 3)]
    return Table("Rejection rates", columns, rows)


def main(folder: Path) -> None:
    layout = Layout(folder)
    results = ResultFiles(Study.model_validate(read_json(layout.plan)["study"]), layout)
    if results.study.simulation:
        tables = [rejection_gaps(results), power_table(results)]
    else:
        replication = Replication(results)
        if not replication.pairs:
            sys.exit(f"{folder}: the study lacks the paper's stocks, dates or selectors.")
        returns = pd.read_parquet(layout.returns, columns=replication.stocks)
        returns = returns.rename(columns=replication.tickers)
        tables = [replication.summary(), replication.differences(), next(replication.by_stock())]
        tables += [gaps_to_equal_weights(results), best_periods(returns), with_one_split(returns)]
    for table in tables:
        show(table)


if __name__ == "__main__":
    main(Path(sys.argv[1]))
