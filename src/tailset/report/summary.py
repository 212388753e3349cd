"""The figures and the printout that a complete run's summary.json holds."""

import json
from typing import Any

import pandas as pd

from tailset.report.answers.series import Standing
from tailset.report.books.backtest import Backtest
from tailset.report.findings import FindingGroup
from tailset.report.printout import printout
from tailset.report.results import ResultFiles


def run_summary(
    standing: Standing, backtests: list[Backtest], groups: list[FindingGroup]
) -> dict[str, Any]:
    """`backtests` has an entry for each book."""
    results = standing.results
    heading = {"selector": results.lead, "target": results.target, "level": results.study.level}
    tables = {name: _records(results, table) for name, table in _tables(standing).items()}
    return heading | tables | {"printout": printout(standing, backtests, groups)}


def _tables(standing: Standing) -> dict[str, pd.DataFrame]:
    results = standing.results
    findings = results.table("findings")
    latest = results.table("latest")
    coverage = results.table("coverage")
    lights = standing.lights.reset_index().rename(columns={"breaches": "exceptions"})
    lights = lights.astype({"days": int, "exceptions": int, "note": object}).replace(
        {"note": {"": None}}
    )
    verdicts = [(name, v.status, v.p_value, v.reason) for name, v in standing.verdicts.items()]
    tables = {
        "latest": latest[latest["selector"] == results.lead],
        "traffic_lights": lights[["asset", "forecaster", "days", "exceptions", "zone", "note"]],
        "verdicts": pd.DataFrame(verdicts, columns=["asset", "status", "p_value", "reason"]),
        "coverage": coverage[coverage["status"] != "full"],
        "warnings": findings[findings["severity"] == "warning"].drop(columns="severity"),
    }
    if results.study.portfolios:
        risk = results.table("risk")
        tables["basel"] = results.table("basel").groupby("portfolio", sort=False).tail(1)
        tables["risk"] = (
            risk[risk["selector"] == results.lead].groupby(["portfolio", "target"]).tail(1)
        )
        tables["changes"] = results.table("changes")
    return tables


def _records(results: ResultFiles, table: pd.DataFrame) -> Any:
    """The rows as JSON objects. Those of a series say whether it is stale."""
    for column in ("asset", "portfolio"):
        if column in table:
            table = table.assign(stale=table[column].isin(results.stale))
    return json.loads(table.to_json(orient="records"))
