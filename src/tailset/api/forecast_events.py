"""The calendar of events that `tailset.forecast` is given."""

from collections.abc import Hashable, Mapping
from pathlib import Path
from typing import NamedTuple

import pandas as pd

from tailset.analysis.events import event_findings, study_effects
from tailset.api import checks
from tailset.core.errors import DataError, StudyError
from tailset.core.findings import Finding
from tailset.market.events import read_calendar
from tailset.models.events.multipliers import Multipliers
from tailset.study.schema import Study
from tailset.study.sources import Asset


class Learned(NamedTuple):
    multipliers: dict[Hashable, Multipliers]
    findings: list[Finding]


def learn_events(
    events: object,
    series: Mapping[Hashable, pd.Series],
    calendars: Mapping[Hashable, str],
    study: Study,
) -> Learned:
    """Each of the `series`' multipliers, learned from all of them together, as in a study."""
    if not isinstance(events, pd.DataFrame | str | Path):
        raise StudyError(
            f"events is a {type(events).__name__}. Give a DataFrame with the columns asset and "
            "date, or the path of a file with them."
        )
    source = events if isinstance(events, pd.DataFrame) else Path(events)
    assets, returns = [], {}
    for name, own in series.items():
        assets.append(checks.checked(Asset, name=str(name), calendar=calendars.get(name)))
        returns[str(name)] = own.set_axis(checks.as_dates(own.index, "returns"))
    table, findings = read_calendar(source, assets, study.calendar)
    if table.empty:
        raise DataError(
            f"events: no row is for a series of the returns, such as '{assets[0].name}'. Name the "
            "returns as the column asset does, as in returns.rename('KO')."
        )
    effects = study_effects(assets, study.calendar, pd.DataFrame(returns).sort_index(), table)
    multipliers = {name: effects.multipliers(str(name)) for name in series}
    return Learned(multipliers, [*findings, *event_findings(effects)])
