"""The files that the stage `report` writes, relative to the results folder."""

from itertools import product
from typing import NamedTuple

from tailset.study.schema import Study


class RejectionTable(NamedTuple):
    first_states_probability: float
    second_state_differs: bool


#: The paper's four tables of rejection rates.
REJECTION_TABLES = {
    "rejections_p50_v0": RejectionTable(0.5, False),
    "rejections_p50": RejectionTable(0.5, True),
    "rejections_p20_v0": RejectionTable(0.2, False),
    "rejections_p20": RejectionTable(0.2, True),
}


class Choice(NamedTuple):
    selector: str
    target: str


def report_files(study: Study) -> list[str]:
    csv = [] if study.simulation else ["descriptives.csv", "risk_factors.csv"]
    latex = [f"{name}.tex" for name in (*table_names(study), "tables")]
    return ["report.html", *(f"tables/{name}" for name in (*latex, *csv, "tables.xlsx"))]


def table_names(study: Study) -> list[str]:
    """The tables that are set in LaTeX and Excel."""
    if study.simulation:
        return list(REJECTION_TABLES)
    names = ["headline", *es_tables(study), "stress_periods", "descriptives"]
    if study.factors:
        names.append("risk_factors")
    if study.portfolios:
        names += ["basel", "risk"]
    names.append("coverage")
    if study.panel_models:
        names.append("panel_coefficients")
    return names


def es_tables(study: Study) -> dict[str, Choice]:
    """The selector and target of each table of mean ES, by the table's name."""
    pairs = product(study.selector_names, study.targets)
    return {f"es_{selector}_{target}": Choice(selector, target) for selector, target in pairs}
