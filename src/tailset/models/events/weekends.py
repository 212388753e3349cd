"""An asset that trades every day, seen on a calendar that has weekends and holidays."""

import numpy as np
import pandas as pd

from tailset.core.arrays import Days, Floats
from tailset.models.events.multipliers import HORIZON, Multipliers

_FIRST_DAYS = 30
_HALF_LIFE = 500
# Until much has been seen, a day off moves like any other. That belief counts as so many days off.
_PRIOR_DAYS = 50


def trades_every_day(days: Days) -> bool:
    """Whether a series' first days include a Saturday and a Sunday. No later day can change it."""
    first = days[:_FIRST_DAYS]
    return all(np.is_busday(first, weekmask=name).any() for name in ("Sat", "Sun"))


def weekend_multipliers(days: Days, returns: Floats, sessions: Days, count: int) -> Multipliers:
    """On the first `count` of the `sessions`, for an asset with `returns` on every one of `days`.

    A session's return spans its own day and the days off before it, and their variances add up.
    At least HORIZON sessions must follow the last of those asked for.
    """
    days_off = np.diff(sessions, prepend=sessions[0] - 1).astype(int) - 1
    known = days.searchsorted(sessions[:count], side="right")
    variance = np.append(1.0, _variance_of_a_day_off(days, returns, sessions))[known]
    own = np.sqrt(1 + days_off[:count] * np.append(1.0, variance[:-1]))
    next_sessions = np.arange(count)[:, None] + np.arange(1, HORIZON + 1)
    return Multipliers.of_days(own, np.sqrt(1 + days_off[next_sessions] * variance[:, None]))


def _variance_of_a_day_off(days: Days, returns: Floats, sessions: Days) -> Floats:
    """As a multiple of that of a session's day, and as known on each of the `days`."""
    is_session = np.isin(days, sessions)
    is_off, sizes = ~is_session & (days > sessions[0]), pd.Series(np.abs(returns))
    size_off = sizes.where(is_off).ewm(halflife=_HALF_LIFE).mean()
    size_on = sizes.where(is_session).ewm(halflife=_HALF_LIFE).mean()
    ratio = (size_off / size_on.where(size_on > 0)).fillna(1).to_numpy()
    seen = is_off.cumsum()
    return np.asarray(((seen * ratio + _PRIOR_DAYS) / (seen + _PRIOR_DAYS)) ** 2)
