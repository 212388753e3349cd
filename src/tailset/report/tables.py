"""The tables that are set in LaTeX and Excel."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial

import pandas as pd

from tailset.core.conventions import STATES, UNCONDITIONAL
from tailset.report.books.sheets import basel_table, risk_table
from tailset.report.descriptives import MOMENTS, PERIODS
from tailset.report.outputs import es_tables, table_names
from tailset.report.panel import coefficients_table
from tailset.report.results import ResultFiles
from tailset.report.stress import stress_table
from tailset.report.table import Column, Table, table_of
from tailset.report.wording import NOT_CAPITAL, TARGETS, confidence, counted, indefinite_note, some
from tailset.storage.files import read_json


def stress_test_tables(results: ResultFiles) -> dict[str, Table]:
    makers: dict[str, Callable[[ResultFiles], Table]] = {
        "headline": _headline_table,
        "stress_periods": stress_table,
        "descriptives": _descriptives_table,
        "risk_factors": _factor_table,
        "basel": basel_table,
        "risk": risk_table,
        "coverage": _coverage_table,
        "panel_coefficients": coefficients_table,
    }
    for name, (selector, target) in es_tables(results.study).items():
        makers[name] = partial(_es_table, selector=selector, target=target)
    tables = {name: makers[name](results) for name in table_names(results.study)}
    return {
        name: replace(table, notes=[*filter(None, table.notes), *results.data_notes])
        for name, table in tables.items()
    }


def risk_factors(results: ResultFiles) -> pd.DataFrame:
    """tables/risk_factors.csv. An optional factor that could not be had has no dates."""
    read = {entry["name"]: entry for entry in read_json(results.layout.sources("factors"))}
    rows = [
        (
            factor.liquidity_horizon,
            factor.name,
            factor.source,
            factor.path.name if factor.path else factor.key,
            factor.measure,
            factor.invert,
            factor.lag_days,
            *(read.get(factor.name, {}).get(edge) for edge in ("first", "last")),
            results.study.uses_sample,
        )
        for factor in sorted(results.study.factors, key=lambda factor: factor.liquidity_horizon)
    ]
    columns = ["liquidity_horizon", "factor", "source", "series", "measure", "invert", "lag_days"]
    return pd.DataFrame(rows, columns=[*columns, "first", "last", "sample"])


def coverage_sentence(results: ResultFiles) -> str:
    """How many assets are not forecast in full; empty if all are."""
    rows = results.table("coverage")
    names = {status: list(own) for status, own in rows.groupby("status")["asset"]}
    words = {
        "stale": "stale",
        "not-forecast": "not forecast",
        "short-history": "with a short history",
    }
    parts = [
        f"{len(names[status]):,} {what} ({some(names[status], 3)})"
        for status, what in words.items()
        if status in names
    ]
    return f"Of {counted(len(rows), 'asset')}: {'; '.join(parts)}." if parts else ""


def _headline_table(results: ResultFiles) -> Table:
    study, lead = results.study, results.lead
    columns, values = [Column("Series"), Column("Latest day")], []
    for figure, prefix in (("ES_BCBS", ""), (UNCONDITIONAL, "ES, ")):
        for target in study.targets:
            columns += [Column(heading, 2, prefix + target) for heading in ("Latest", "Mean")]
            values += [results.es(lead, target, table)[figure] for table in ("latest", "es")]
    days = results.es(lead, results.target, "latest")["origin"]
    rows = list(zip(map(results.marked, results.series), days, *values, strict=True))
    indefinite = pd.concat(results.es(lead, target)["indefinite"] for target in study.targets)
    notes = [
        "; ".join(f"{target} is {TARGETS[target]}" for target in study.targets) + ".",
        "ES is the forecast of the models selected on all days, as a log return.",
        _on_the_figures(results),
        indefinite_note(indefinite.mean()),
        results.stale_note(results.series),
    ]
    caption = f"ES_BCBS, then the {confidence(study.level)} ES, in percent, selector {lead}"
    return Table(caption, columns, rows, notes)


def _on_the_figures(results: ResultFiles) -> str:
    """What the tables of ES in percent could be mistaken for."""
    if not results.portfolios:
        return NOT_CAPITAL
    return (
        f"{NOT_CAPITAL} A portfolio's figures are in percent of its gross exposure (or its "
        "scale), not of its net value."
    )


def _es_table(results: ResultFiles, selector: str, target: str) -> Table:
    rows, figures = results.es(selector, target), [*STATES, "ES_BCBS"]
    notes = [
        "UC: models selected on all days. LHn: selected on the stress period of the n-day "
        "liquidity horizon. Every column is a mean over the series' evaluation days.",
        _on_the_figures(results),
        indefinite_note(rows["indefinite"].mean()),
        results.stale_note(results.series),
    ]
    names = map(results.marked, rows.index)
    cells = [
        (name, *row) for name, row in zip(names, rows[figures].to_numpy().tolist(), strict=True)
    ]
    return Table(
        f"Mean {confidence(results.study.level)} Expected Shortfall of {TARGETS[target]} "
        f"({target}) in percent, selector {selector}",
        [Column("Series"), *(Column(name, 2) for name in figures)],
        cells,
        notes,
    )


def _descriptives_table(results: ResultFiles) -> Table:
    columns = [Column("Series")]
    for period in PERIODS.values():
        columns += [Column(moment.capitalize(), 3, period) for moment in MOMENTS]
        columns.append(Column("Days", 0, period))
    study = results.study
    note = (
        f"The testing period starts on {study.testing_start} and the evaluation period on "
        f"{study.evaluation.start}. Kurtosis is in excess of the normal distribution's 3."
    )
    notes = [note, results.stale_note(results.series)]
    table = results.descriptives.drop(columns="sample").set_index("asset")
    rows = list(table.rename(results.marked).itertuples())
    return Table("Descriptive statistics of daily log returns in percent", columns, rows, notes)


def _coverage_table(results: ResultFiles) -> Table:
    rows = results.table("coverage")
    columns = {
        "asset": Column("Asset"),
        "status": Column("Status"),
        "returns": Column("Returns", 0),
        "first_origin": Column("First forecast"),
        "last_origin": Column("Last forecast"),
        "reason": Column("Reason"),
    }
    return table_of("Which assets are forecast, and over which days", rows, columns)


def _factor_table(results: ResultFiles) -> Table:
    headings = ("Factor", "Source", "Measure", "First", "Last")
    rows = [
        (
            row.liquidity_horizon,
            row.factor,
            row.source,
            f"{row.measure} of inverse" if row.invert else row.measure,
            *((row.first, row.last) if pd.notna(row.first) else ("not available", "")),
        )
        for row in risk_factors(results).itertuples()
    ]
    columns = [Column("Horizon", 0), *map(Column, headings)]
    return Table("Risk factors by liquidity horizon in days", columns, rows)
