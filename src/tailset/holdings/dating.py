"""What the dates in a table of holdings are: those of books, or of lots, quotes or trades."""

import re
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

import pandas as pd

from tailset.core.errors import DataError
from tailset.core.findings import iso
from tailset.holdings.cells import Source
from tailset.holdings.columns import Columns, distinct_cells
from tailset.holdings.roles import bare
from tailset.holdings.trade_lists import has_trade_headings, trade_words, trades_error
from tailset.reading.dates import NO_DAY, ORDERS, is_date, read_date
from tailset.reading.settings import DateOrder
from tailset.reading.sheets import Row

_OF_A_LOT = re.compile("purchas|open|acqui|bought|buy|entry|lot|matur|expir|accru|kauf")
_OF_A_TRADE = re.compile("trade|settle")
_DATE_ROLES = ("date", "maturity", "expiry")
_YEAR = re.compile(r"(19|20)\d\d")
_DAY_IN_NAME = re.compile(r"(?<!\d)((?:19|20)\d\d)[-_.]?(\d\d)[-_.]?(\d\d)(?!\d)")
_DAY_IN_TITLE = re.compile(
    r"\d{1,4}[-/.]\d\d?[-/.]\d{2,4}|[^\W\d]{3,9}\.? \d\d?,? \d{4}|\d\d?\.?[ -][^\W\d]{3,9}[ -]\d{4}"
)
#: From one book to the next, at least this share of the positions usually stays.
_KEPT = 0.5
_AGE_OF_QUOTES = pd.Timedelta(days=7)
#: More rows than this for one asset are hardly lots.
_MOST_LOTS = 20


class Dating(NamedTuple):
    """`days` has each row's date and `heading` their column's; both are None without dates."""

    days: pd.Series | None
    heading: str | None
    warnings: list[str]


def date_rows(
    table: pd.DataFrame, names: pd.Series, columns: Columns, source: Source, trusted: set[str]
) -> Dating:
    """The date of the book that each row belongs to. A list of trades is refused.

    `trusted` has the roles that the user assigned, which are not doubted.
    """
    dated = [heading for heading in columns.ignored if _holds_dates(table[heading])]
    has_lot_dates = bool(dated)
    if "date" in columns.headings:
        dated = [columns.headings["date"]]
    _refuse_trades(table, names, columns, source.path, dated, trusted)
    if "date" in columns.headings:
        days = source.dates(table[dated[0]])
        if "date" in trusted or _are_books(days, names):
            return Dating(days, dated[0], [])
        if has_trade_headings([*dated, *columns.ignored]) and not (
            has_lot_dates and _has_one_date(days, names)
        ):
            raise trades_error(source.path)
        return _scattered(days, names, dated[0])
    _refuse_periods(table, names, [h for h in columns.ignored if h not in dated], source.path)
    return _from_other_columns(table, names, columns, source, dated)


def _from_other_columns(
    table: pd.DataFrame, names: pd.Series, columns: Columns, source: Source, dated: list[str]
) -> Dating:
    """The books' dates, if one of the `dated` columns holds them under an unknown heading."""
    warnings = []
    for heading in dated:
        cells = table[heading]
        if _has_one_date(cells, names) or _OF_A_LOT.search(bare(heading)):
            continue
        is_trade_date = bool(_OF_A_TRADE.search(bare(heading)))
        are_books = (cells != "").all() and names.nunique() > 1 and _are_books(cells, names)
        # Lots of one day have one price, but so may books that were made from a template.
        has_one_price = _has_one_price(table, names, columns)
        has_costs = any("cost" in bare(other) for other in columns.ignored)
        if is_trade_date and has_one_price and (has_costs or not are_books):
            continue
        if are_books and not (is_trade_date and has_one_price):
            warning = (
                f"'{heading}' is read as the date of the holdings, since the same positions "
                "return on each date. If the rows are instead lots or trades that add up, the "
                f"positions are wrong. {_say_what_it_is(heading)}"
            )
            return Dating(source.dates(cells), heading, [warning])
        if are_books or not is_trade_date or names.value_counts().max() > _MOST_LOTS:
            raise _may_date_error(source.path, heading)
        warnings.append(
            f"Rows of one asset with different '{heading}' are added up as lots. If each date is "
            f"a book of its own, the positions are too large. {_say_what_it_is(heading)}"
        )
    return Dating(None, None, warnings)


def _refuse_periods(table: pd.DataFrame, names: pd.Series, headings: list[str], path: Path) -> None:
    """Refuse a column of years or counts of days, if the same positions return under each."""
    if names.is_unique or names.nunique() == 1:
        return
    for heading in headings:
        cells = distinct_cells(table[heading])
        are_periods = all(_YEAR.fullmatch(str(x)) or is_date(x, numbers=True) for x in cells)
        if len(cells) < 2 or not are_periods or _OF_A_LOT.search(bare(heading)):
            continue
        if not _has_one_date(table[heading], names) and _are_books(table[heading], names):
            raise _may_date_error(path, heading)


def _may_date_error(path: Path, heading: str) -> DataError:
    return DataError(
        f"{path}: the column '{heading}' may date the rows. It is unclear whether each date is a "
        f"book of its own, or all rows add up to one book. {_say_what_it_is(heading)}"
    )


def _say_what_it_is(heading: str) -> str:
    return (
        f'In the portfolio\'s `columns`, write {{"{heading}": date}} if each date is a book, or '
        f'{{"{heading}": ignore}} if the rows add up.'
    )


def _has_one_date(days: pd.Series, names: pd.Series) -> bool:
    """True if no asset stands under two dates."""
    return bool(days.groupby(names).nunique().max() == 1)


def _holds_dates(column: pd.Series) -> bool:
    """True if all cells are dates. A plain number counts only if it is like 20221116."""
    cells = distinct_cells(column)
    return bool(cells) and all(is_date(cell, numbers=len(str(cell)) == 8) for cell in cells)


def _has_one_price(table: pd.DataFrame, names: pd.Series, columns: Columns) -> bool:
    """True if each asset has the same price in all its rows, as lots of one day have."""
    if "price" not in columns.headings:
        return False
    return bool(table[columns.headings["price"]].groupby(names).nunique().max() == 1)


def _are_books(days: pd.Series, names: pd.Series) -> bool:
    """True if most positions of one date are there again on the next date in the file."""
    held = pd.DataFrame({"step": pd.factorize(days)[0], "name": pd.factorize(names)[0]})
    if days.dtype.kind == "M":
        held["step"] = pd.factorize(days, sort=True)[0]
    held = held.drop_duplicates()
    last = held["step"].max()
    if last == 0:
        return True
    kept = len(held.merge(held.assign(step=held["step"] + 1)))
    earlier, later = (held["step"] < last).sum(), (held["step"] > 0).sum()
    return bool(kept >= _KEPT * max(earlier, later))


def _refuse_trades(
    table: pd.DataFrame,
    names: pd.Series,
    columns: Columns,
    path: Path,
    dated: list[str],
    trusted: set[str],
) -> None:
    if dated and any(bare(heading).endswith("proceeds") for heading in columns.ignored):
        raise trades_error(path)
    side = columns.headings.get("side")
    has_many_dates = any(table[heading].nunique() > 1 for heading in dated)
    for heading in (*columns.ignored, *columns.kinds):
        words = trade_words(table[heading])
        # Purchases alone add up to a book, unless each date would be taken for a whole book.
        buys_by_date = "buy" in words and "date" in columns.headings and has_many_dates
        if ("sell" in words and not side) or (buys_by_date and not side):
            raise trades_error(path, heading)
    if side and "side" not in trusted and has_many_dates and (words := trade_words(table[side])):
        are_lots = "date" not in columns.headings and words == {"buy"}
        # In books, a position keeps its side from one date to the next.
        positions = names + " " + table[side].astype(str)
        if not are_lots and not _are_books(table[dated[0]], positions):
            raise trades_error(path, side)


def _scattered(days: pd.Series, names: pd.Series, heading: str) -> Dating:
    """How to read dates that have few positions in common: as those of quotes, or as books."""
    remedy = f'say so in the portfolio\'s `columns`, as {{"{heading}": date}}'
    in_order = days.is_monotonic_increasing or days.is_monotonic_decreasing
    are_close = days.max() - days.min() <= _AGE_OF_QUOTES
    if _has_one_date(days, names) and are_close and not in_order:
        warning = (
            f"'{heading}' differs between rows, but no asset has two dates, so it is read as the "
            f"date of each quote. All rows form one book, of {iso(days.max())}. If each date is a "
            f"book of its own, {remedy}."
        )
        return Dating(pd.Series(days.max(), days.index), heading, [warning])
    warning = (
        f"Each date in '{heading}' is read as a whole book, but most positions are gone on the "
        f"next date: the last book has {names[days == days.max()].nunique()} of the file's "
        f"{names.nunique()} assets. If these are dates of quotes or trades, positions are missing "
        f'from every figure: set `columns` to {{"{heading}": ignore}} to add up all rows. If each '
        f"date is a book, {remedy}."
    )
    return Dating(days, heading, [warning])


def shown_order(table: pd.DataFrame, columns: Columns) -> DateOrder | None:
    """The one order of day and month that fits the dates, maturities and expiries together."""
    headings = [columns.headings[role] for role in _DATE_ROLES if role in columns.headings]
    cells = [cell for heading in headings for cell in distinct_cells(table[heading])]
    days = [day for day in map(read_date, cells) if day]
    fitting = [order for order in ORDERS if all(getattr(day, order) != NO_DAY for day in days)]
    return fitting[0] if len(fitting) == 1 else None


def day_in_name(path: Path) -> pd.Timestamp:
    """The day of a file in a folder of daily files."""
    days = {"-".join(found) for found in _DAY_IN_NAME.findall(path.name)}
    if len(days) == 1:
        with suppress(ValueError):
            return pd.Timestamp(days.pop())
    raise DataError(
        f"{path}: has no column 'date', and there is no date in the file's name. Add the column, "
        "or name the file as holdings-2024-03-28.csv."
    )


def date_in_titles(titles: list[Row]) -> str:
    """The date, as written, in the one title that says `as of` or else has a date."""
    lines = [" ".join(map(str, row)) for row in titles]
    dated = [line for line in lines if _dates_in(line)]
    dated = [line for line in dated if re.search(r"(?i)as (of|at)", line)] or dated
    return _dates_in(dated[0])[-1] if len(dated) == 1 else ""


def _dates_in(line: str) -> list[str]:
    written = {text: read_date(text) for text in _DAY_IN_TITLE.findall(line)}
    return [text for text, day in written.items() if day and max(day.dmy, day.mdy) != NO_DAY]
