"""The panel models' coefficients."""

import re

from tailset.report.results import ResultFiles
from tailset.report.table import Column, Table

#: What a term measures, by its name without the half-life.
_TERMS = {
    "constant": "Constant",
    "size": "Size of its own moves",
    "direction": "Direction of its own moves",
    "market-size": "Size of all assets' moves",
    "market-direction": "Direction of the market",
    "market-move": "Size of the market's move",
    "range": "Its own daily range",
    "range-to-size": "Its range against its moves",
    "market-range": "All assets' daily ranges",
    "implied": "Implied volatility",
}


def coefficients_table(results: ResultFiles) -> Table:
    """The latest fit: a row per term, and a column per model and target."""
    table = results.table("panel_coefficients")
    year = table["year"].max()
    latest = table[table["year"] == year]
    fits = {
        key: dict(zip(rows["term"], rows["coefficient"], strict=True))
        for key, rows in latest.groupby(["model", "target"], sort=False)
    }
    # The fit with the most terms sets their order.
    longest_first = sorted(fits.values(), key=len)[::-1]
    terms = dict.fromkeys(term for fit in longest_first for term in fit)
    columns = [Column("Term"), Column("Measures")]
    columns += [Column(target, 3, model) for model, target in fits]
    rows = [
        (
            term,
            _TERMS.get(re.sub(r"-\d+$", "", term), ""),
            *(fit.get(term) for fit in fits.values()),
        )
        for term in terms
    ]
    note = (
        "The log of the forecast scale is the log of the series' long-run size of moves, plus "
        "each term times its coefficient. A term's number is its half-life in days. Terms "
        f"overlap, so read those of a kind together. Fitted on up to {latest['outcomes'].max():,} "
        "outcomes of all assets; panel_coefficients.csv has every year. A portfolio has a fit of "
        "its own."
    )
    return Table(f"The panel models' coefficients for {year}", columns, rows, [note])
