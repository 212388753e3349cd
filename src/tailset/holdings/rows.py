"""Which rows of a table are positions, and which are totals, remarks or repeated detail."""

import re
from collections.abc import Collection
from contextlib import suppress
from typing import NamedTuple

import numpy as np
import pandas as pd

from tailset.core.errors import DataError
from tailset.holdings.cells import Source, as_text, for_each
from tailset.holdings.columns import Columns
from tailset.holdings.kinds import kind_of, words_of
from tailset.holdings.roles import AMOUNTS, bare
from tailset.reading.dates import is_date
from tailset.reading.numbers import is_missing, is_number

_TOTAL = re.compile(
    r"(?i)(\w+ )?(sub-?)?(totals?|summe|gesamt|sum)\b.*|net assets|(net asset|portfolio) value"
)
_SUMMARIES = {"summary", "position", "total"}
_DETAILS = {"lot", "lots", "taxlot", "detail"}


class Rows(NamedTuple):
    """The numbers of the rows that are not positions."""

    totals: list[int]
    remarks: list[int]


def without_closing_remarks(table: pd.DataFrame) -> pd.DataFrame:
    """The table up to its last number. Later words say nothing of what a column holds."""
    end = len(table)
    while end > 1 and not any(map(is_number, table.iloc[end - 1])):
        end -= 1
    return table.iloc[:end]


def repeated_lots(table: pd.DataFrame) -> pd.Series:
    """True for each row that a column marks as a lot, if it marks others as their summaries."""
    for _, column in table.items():
        distinct = column.unique()
        levels = set(map(bare, distinct)) - {""} if len(distinct) < 8 else set()
        if levels & _SUMMARIES and levels & _DETAILS:
            return for_each(column, bare).isin(_DETAILS)
    return pd.Series(False, table.index)


def subheadings(table: pd.DataFrame, assets: Collection[str]) -> pd.Series:
    """The text of each row that only names the kind of the rows below it, such as `Options`."""
    first = as_text(table.iloc[:, 0])
    alone = first[(table.iloc[:, 1:] == "").all(axis=1) & ~first.isin(list(assets))]
    return alone[[_names_a_kind(text) for text in alone]]


def _names_a_kind(text: str) -> bool:
    is_ticker = text.isupper() and len(text) <= 4
    return bool(kind_of(text)) and len(words_of(text)) <= 4 and not is_ticker


def names_of(table: pd.DataFrame, columns: Columns) -> pd.Series:
    """Each row's name: its ticker or, where it has none, what another column calls it."""
    names = without_dashes(table[columns.headings["asset"]])
    for heading in columns.identifiers[::-1]:
        if (names == "").any():
            names = names.where(names != "", without_dashes(table[heading]))
    return names


def without_dashes(column: pd.Series) -> pd.Series:
    """The cells as text, with marks such as `--` and `n/a` made empty. `NA` is a ticker."""
    return for_each(as_text(column), lambda x: "" if is_missing(x) and not x.isalpha() else x)


def other_rows(
    table: pd.DataFrame, names: pd.Series, columns: Columns, source: Source, assets: Collection[str]
) -> Rows:
    """The totals, and the remarks below the last position."""
    headings = columns.headings
    amounts = [headings[role] for role in AMOUNTS if role in headings]
    is_known = names.isin(list(assets))
    named_total = for_each(names, _is_total) & ~is_known
    has_ticker = without_dashes(table[headings["asset"]]) != ""
    rows = Rows([], [])
    for row in table.index[named_total | ~(has_ticker | is_known)]:
        cells = table.loc[row]
        # Total SA and a total market fund have a price, which a sum has not.
        is_priced = all(is_number(cells.get(headings.get(role))) for role in ("quantity", "price"))
        labels = cells.iloc[:2] if names[row] else cells
        labelled = named_total[row] or any(_TOTAL.fullmatch(str(cell)) for cell in labels)
        if labelled and not (is_priced and names[row]):
            rows.totals.append(row)
    totals = set(rows.totals)
    for row in table.index[::-1]:
        if row in totals:
            continue
        if not is_known[row] and _is_remark(table.loc[row], has_ticker[row], amounts):
            rows.remarks.append(row)
        elif not has_ticker[row] and _is_sum(table.loc[:row, amounts[0]], source):
            rows.totals.append(row)
        else:
            break
    return rows


def _is_total(name: str) -> bool:
    return bool(_TOTAL.fullmatch(name)) and name != "SUM"


def _is_remark(cells: pd.Series, has_ticker: bool, amounts: list[str]) -> bool:
    if any(is_number(cells[heading]) for heading in amounts):
        return False
    first = next((cell for cell in cells if cell != ""), "")
    is_sentence = " " in str(first) or ":" in str(first) or not bare(first)
    return is_sentence or (not has_ticker and not is_date(first))


def _is_sum(column: pd.Series, source: Source) -> bool:
    """True if the last of three or more cells is the sum of the others."""
    with suppress(DataError):
        *parts, last = source.numbers(column)
        return len(parts) > 1 and bool(np.isclose(np.nansum(parts), last, rtol=1e-6))
    return False
