"""What differs between two runs of a book: its settings, its data and its holdings."""

import pandas as pd

from tailset.analysis.books.finished_run import BookRun
from tailset.analysis.books.inputs import Books
from tailset.study.portfolios import Portfolio
from tailset.study.schema import Study

# Where the files are, how they are read and how far the run goes show in the data and holdings.
_NOT_SETTINGS = {"title", "as_of", "prices", "exchange_rates", "downloads", "own_forecasts"}
_NOT_SETTINGS |= {"batch_size", "portfolios", "evaluation", "on_stale", "scenarios"}
#: The inputs that are long tables, with the column that names each row's series.
_LONG = {"rates": "pair", "pnl": "portfolio", "factors": "factor"}
_LONG |= {"curves": "curve", "closes": "asset", "price_gaps": "asset"}
#: An event this long after an origin may still fall on the next trading day.
_NEXT_SESSION = pd.Timedelta(days=10)
#: The columns of a lot that a new holdings file changes without any trade.
_QUOTED = ["date", "price", "close", "row"]


def settings_of(run: BookRun, portfolio: Portfolio) -> tuple[object, ...]:
    """All the settings that can move the portfolio's figures, to be compared with another run's."""
    own = portfolio.scale, portfolio.proxy, run.currency(portfolio.name)
    study = run.study.model_dump(exclude=_NOT_SETTINGS)
    study["factors"] = [factor | {"path": None} for factor in study["factors"]]
    study["curves"] = [(curve.name, curve.currency, curve.quotes) for curve in run.study.curves]
    study["events"] = run.study.events is not None
    del study["basel"]["headline"]
    return study, run.study.evaluation.start, own, run.software


def same_lots(old: pd.DataFrame, new: pd.DataFrame) -> bool:
    """True if they hold the same, wherever in the files. Earlier versions stored fewer columns."""
    columns = [column for column in old if column in new and column != "row"]
    return bool(old[columns].equals(new[columns]))


def with_closes(lots: pd.DataFrame, newer: pd.DataFrame, undated: bool) -> pd.DataFrame:
    """The lots at the closes of the `newer` ones. An undated lot's close is that of the origin."""
    key = ["date", "asset"]
    closes = newer[[*key, "close"]].dropna(subset=["close"] if undated else ["close", "date"])
    found = lots[key].merge(closes.drop_duplicates(key), how="left", on=key)["close"]
    return lots.assign(close=found.fillna(lots["close"]).where(lots["close"].notna()))


def requoted(old: pd.DataFrame, new: pd.DataFrame) -> pd.DataFrame | None:
    """The `new` lots with the `old` quantities, if the price of an option or bond has changed.

    That is the old book at the new file's prices. None if no such price changed, or if the new file
    cannot price the old book: it lacks one of its positions, or gives another value of one.
    """
    if "price" not in old or "price" not in new or old["date"].isna().all():
        return None
    before = old[old["date"] == old["date"].max()]
    is_latest = new["date"] == new["date"].max()
    after = new[is_latest]
    amounts = ["quantity", "value"]
    terms = [column for column in before if column in after and column not in (*_QUOTED, *amounts)]
    if before.duplicated(terms).any() or after.duplicated(terms).any():
        return None
    pairs = after.reset_index().merge(before, on=terms, suffixes=("", "_old")).set_index("index")
    is_requoted = pairs["price"].notna() & (pairs["price"] != pairs["price_old"])
    # A share's value drifts with its price, so the old value of one is no amount for a later day.
    is_share = pairs["type"] == "share"
    has_other_value = is_share & (pairs["value"].fillna(0) != pairs["value_old"].fillna(0))
    if len(pairs) < len(before) or has_other_value.any() or not is_requoted.any():
        return None
    was_held = new.index.isin(pairs.index)
    old_amounts = {name: new[name].mask(was_held, pairs[f"{name}_old"]) for name in amounts}
    return new.assign(**old_amounts)[~is_latest | was_held].reset_index(drop=True)


def completed_data(study: Study, run: BookRun, other: BookRun) -> Books:
    """The run's data for `study`, with the series and the later days that only `other` has."""
    own, theirs = run.books.inputs, other.books.inputs
    inputs = {**theirs, **own}
    for name in own.keys() & theirs.keys():
        if name in _LONG:
            inputs[name] = _completed_long(own[name], theirs[name], _LONG[name])
        elif isinstance(own[name].index, pd.DatetimeIndex):
            inputs[name] = _completed_wide(own[name], theirs[name])
    if study.events is None:
        inputs.pop("events", None)
    calendars = [
        each.books.inputs["calendar"]
        for each in (run, other)
        if each.study.calendar == study.calendar
    ]
    inputs["calendar"] = pd.concat(calendars).drop_duplicates().sort_values("date")
    return Books(study.model_copy(update={"as_of": None}), inputs)


def _completed_long(own: pd.DataFrame, theirs: pd.DataFrame, key: str) -> pd.DataFrame:
    last_dates = own.groupby(key)["date"].max()
    known_until = last_dates.reindex(theirs[key]).to_numpy("M8[us]")
    later = theirs[~(theirs["date"] <= known_until)]
    return pd.concat([own, later], ignore_index=True) if len(later) else own


def _completed_wide(own: pd.DataFrame, theirs: pd.DataFrame) -> pd.DataFrame:
    later = theirs[theirs.index > own.index.max()]
    known = pd.concat([own, later]) if len(later) else own
    others = theirs[theirs.columns.difference(own.columns)]
    return known.join(others, how="outer") if len(others.columns) else known


def is_restated(old: Books, new: Books, until: pd.Timestamp) -> bool:
    """True if any data that figures of the day `until` rest on differs."""
    for name in old.inputs.keys() & new.inputs.keys():
        before, after = _as_known(old, name, until), _as_known(new, name, until)
        if (len(before) or len(after)) and not before.equals(after):
            return True
    return False


def _as_known(books: Books, name: str, until: pd.Timestamp) -> pd.DataFrame:
    """What the figures of that day read of an input; nothing, if it is no market data."""
    table = books.inputs[name]
    if name == "events":
        return table[table["date"] <= until + _NEXT_SESSION].reset_index(drop=True)
    if name == "closes":
        # Every dividend restates all earlier adjusted closes, but they are read only for want of
        # unadjusted ones, or for a price that moves absolutely.
        absolute = [asset.name for asset in books.study.assets if asset.changes == "difference"]
        is_read = table["unadjusted"].isna() | table["asset"].isin(absolute)
        table = table.assign(adjusted=table["adjusted"].where(is_read))
    if name in _LONG:
        known = table[table["date"] <= until]
        return known.sort_values([_LONG[name], "date"], kind="stable", ignore_index=True)
    if isinstance(table.index, pd.DatetimeIndex):
        return table.loc[:until].dropna(how="all").sort_index(axis=1)
    return pd.DataFrame()
