"""A series from FRED, through pandas-datareader."""

import warnings
from datetime import datetime
from urllib.parse import quote

import numpy as np
import pandas as pd
from pandas_datareader.fred import FredReader

from tailset.market.providers import web
from tailset.market.store import Download
from tailset.study.downloads import Downloads

#: FRED has had this series for decades. If it seems unknown too, the address is what is wrong.
_ALWAYS_THERE = "DGS10"
_IF_MOVED = (
    "Its address may have moved. Upgrade pandas-datareader, check `downloads.mirror` and any "
    "proxy, or read the series from files with `source: file`"
)


def fetch(series: str, settings: Downloads, now: datetime) -> Download:
    """The whole series, in the column `value`."""
    try:
        return _read(series, settings, now)
    except web.Unknown:
        if series != _ALWAYS_THERE and _is_known(_ALWAYS_THERE, settings, now):
            raise
        raise web.Moved(
            f"it does not know {_ALWAYS_THERE}, one of its oldest series, so the name is not the "
            f"cause. {_IF_MOVED}"
        ) from None


def _is_known(series: str, settings: Downloads, now: datetime) -> bool:
    try:
        _read(series, settings, now)
    except web.Unknown:
        return False
    return True


def _read(series: str, settings: Downloads, now: datetime) -> Download:
    """The client accepts nearly any body, so the body is checked as well."""
    session = web.Session(settings)
    reader = FredReader(quote(series), "1800-01-01", now.date(), retry_count=0, session=session)
    try:
        with warnings.catch_warnings(action="ignore", category=UserWarning):
            values = reader.read().iloc[:, 0]
    except (ValueError, TypeError, KeyError, IndexError):
        _check_is_data(session)
        raise web.cut_off() from None
    _check_is_data(session)
    heading = session.body.splitlines()[0].decode(errors="replace").split(",")[-1].strip('" ')
    if heading.upper() != series:
        raise web.BadReply(f"the reply holds the series '{heading[:40]}' instead. Check the id")
    values = values.dropna()
    if values.empty:
        raise web.BadReply("the reply holds no values. Check the id")
    is_dated = isinstance(values.index, pd.DatetimeIndex) and values.index.is_unique
    is_numeric = values.dtype.kind in "fi" and np.isfinite(values).all()
    if not (is_dated and is_numeric and session.body.endswith(b"\n")):
        raise web.cut_off()
    days = pd.DatetimeIndex(values.index, name="date").as_unit("us")
    return Download(pd.DataFrame({"value": values.to_numpy(float)}, days).sort_index())


def _check_is_data(session: web.Session) -> None:
    if session.redirected_to and session.body.lstrip().startswith(b"<"):
        raise web.Moved(f"it redirects to the web page {session.redirected_to}. {_IF_MOVED}")
    web.check_not_html(session.body)
