"""The simulation study's tables, and ours beside the printed ones."""

import pandas as pd

from tailset.report.outputs import REJECTION_TABLES
from tailset.report.printed import printed_rejections
from tailset.report.results import ResultFiles
from tailset.report.table import Column, Table, table_of
from tailset.simulation.rejections import VARIANCE

_KEYS = ["p_state1", "delta1", "v"]
_RATES = {
    "reject_t1": "t test, state 1",
    "reject_t2": "t test, state 2",
    "reject_wald": "Wald test",
    "wald_and_wrong_sign": "Wald, wrong sign",
}


def with_printed(rates: pd.DataFrame) -> pd.DataFrame:
    """Our rates, the printed ones with the suffix `_printed`, and the row's largest `gap`."""
    rounded = rates.round(dict.fromkeys(_KEYS, 6))
    both = rounded.merge(printed_rejections(), "left", on=_KEYS, suffixes=("", "_printed"))
    gaps = [(both[name] - both[f"{name}_printed"]).abs() for name in _RATES]
    return both.assign(gap=pd.concat(gaps, axis=1).max(axis=1))


def rejection_tables(results: ResultFiles, *, beside_printed: bool = False) -> dict[str, Table]:
    assert results.study.simulation
    runs = results.study.simulation.rejection_runs
    both = with_printed(results.table("rejection_rates"))
    tables = {}
    for name, (probability, second_differs) in REJECTION_TABLES.items():
        rows = both[(both["p_state1"] == probability) & ((both["v"] > 0) == second_differs)]
        columns = {"delta1": Column("Delta 1", 1), "v": Column("v", 2)}
        for rate, heading in _RATES.items():
            if rate == "wald_and_wrong_sign" and not second_differs:
                continue
            if beside_printed:
                columns[rate] = Column("Ours", 3, heading)
                columns[f"{rate}_printed"] = Column("Printed", 3, heading)
            else:
                columns[rate] = Column(heading, 3)
        notes = [
            f"The share of {runs:,} runs in which a 5% test rejects. Model 1's mean loss minus "
            "model 2's is Delta 1 in state 1, and -v times Delta 1 in state 2. The difference has "
            f"variance {VARIANCE:g}."
        ]
        if second_differs:
            notes.append(
                "Wrong sign: the Wald test rejects, and the better model of state 2 is dropped."
            )
        caption = (
            f"Rejection rates for v {'>' if second_differs else '='} 0, where state 1 has "
            f"probability {probability}"
        )
        tables[name] = table_of(caption, rows, columns, notes)
    return tables


def power_table(results: ResultFiles) -> Table:
    wide = results.table("power").pivot(index="mu", columns="n")
    columns = {
        (method, size): Column(heading, 2, f"n = {size}")
        for size in wide.columns.unique("n")
        for method, heading in (("cmcs", "CMCS"), ("unconditional", "All days"))
    }
    return Table(
        "Mean number of the 10 models that are kept",
        [Column("mu", 2), *columns.values()],
        list(wide[list(columns)].itertuples()),
    )
