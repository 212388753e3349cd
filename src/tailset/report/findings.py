"""The findings by kind, with those that concern today's figures first."""

from collections import defaultdict
from collections.abc import Collection
from dataclasses import dataclass
from typing import NamedTuple

import pandas as pd

from tailset.report.finding_kinds import CONTEXT, DISTORTED, KINDS, NOTE, RANKS
from tailset.report.table import Column, Table
from tailset.report.wording import counted, some

#: For about this long, one bad price can dominate a forecast.
STILL_FELT = pd.Timedelta(days=90)
_MOST_ROWS = 50
_MOST_SUBJECTS = 20
#: Subjects that add nothing to a finding's own text.
_NO_NAMES = ("", "testing window", "study")


class _Kind(NamedTuple):
    rank: str
    place: int
    title: str


class _Facts(NamedTuple):
    """A finding apart from its subject."""

    detail: str
    start: str
    end: str
    times: int


class _Key(NamedTuple):
    """What the findings of a group have in common."""

    kind: str
    is_warning: bool
    affects_today: bool


class _Order(NamedTuple):
    """What groups are sorted by, the most important key first."""

    is_not_of_today: bool
    rank: int
    rank_of_kind: int
    place_of_kind: int
    title: str


_KNOWN_KINDS = {
    kind: _Kind(rank, place, title)
    for rank, titles in KINDS.items()
    for place, (kind, title) in enumerate(titles.items())
}


@dataclass(frozen=True)
class FindingGroup:
    """The findings of one kind and severity. `table` and `subjects` begin with the most recent.

    `affects_today` says that they are warnings without dates, or about the last 90 days, on
    something that the headline figures rest on. `text` is the most recent one in full.
    """

    kind: str
    rank: str
    title: str
    subjects: list[str]
    table: Table
    affects_today: bool
    text: str


def finding_groups(
    findings: pd.DataFrame, last_origin: str, unused: Collection[str] = ()
) -> list[FindingGroup]:
    """The warnings that affect today's figures, the other warnings, then the notes; each by rank.

    `unused` are the subjects on which no headline figure rests.
    """
    felt_since = str((pd.Timestamp(last_origin) - STILL_FELT).date())
    texts = ["severity", "kind", "subject", "detail", "start", "end"]
    rows = findings.astype(dict.fromkeys(texts, object)).fillna(dict.fromkeys(texts, ""))
    # A finding without dates still holds, so it counts as the most recent.
    recent_first = sorted(rows.itertuples(), key=lambda row: row.end or "9999", reverse=True)
    subjects: dict[_Key, dict[_Facts, list[str]]] = defaultdict(lambda: defaultdict(list))
    for row in recent_first:
        is_warning = row.severity == "warning"
        is_recent = not row.end or row.end >= felt_since
        moves_figures = is_warning and _kind(row.kind).rank != CONTEXT
        affects_today = moves_figures and is_recent and row.subject not in unused
        key = _Key(row.kind, is_warning, affects_today)
        subjects[key][_Facts(row.detail, row.start, row.end, row.count)].append(row.subject)
    return sorted((_group(key, own) for key, own in subjects.items()), key=_order)


def _kind(name: str) -> _Kind:
    return _KNOWN_KINDS.get(name) or _Kind(DISTORTED, -1, name.replace("-", " ").capitalize())


def _order(group: FindingGroup) -> _Order:
    kind = _kind(group.kind)
    return _Order(
        is_not_of_today=not group.affects_today,
        rank=RANKS.index(group.rank),
        rank_of_kind=RANKS.index(kind.rank),
        place_of_kind=kind.place,
        title=kind.title,
    )


def _group(key: _Key, subjects: dict[_Facts, list[str]]) -> FindingGroup:
    """Subjects with the same finding share a row."""
    columns = [*map(Column, ("Concerns", "What happened", "From", "To")), Column("Count", 0)]
    rows = [(some(names, _MOST_SUBJECTS), *facts) for facts, names in subjects.items()]
    notes = []
    if len(rows) > _MOST_ROWS:
        notes.append(
            f"The {_MOST_ROWS} most recent of {len(rows):,}; tables/findings.csv has them all."
        )
    everyone = dict.fromkeys(name for names in subjects.values() for name in names)
    kind = _kind(key.kind)
    return FindingGroup(
        kind=key.kind,
        rank=kind.rank if key.is_warning else NOTE,
        title=kind.title,
        subjects=[name for name in everyone if name not in _NO_NAMES],
        table=Table("", columns, rows[:_MOST_ROWS], notes),
        affects_today=key.affects_today,
        text=_most_recent(subjects),
    )


def _most_recent(subjects: dict[_Facts, list[str]]) -> str:
    """The first finding in its own words, with whom and which days it concerns."""
    facts, names = next(iter(subjects.items()))
    about = some([name for name in names if name not in _NO_NAMES], 3)
    if days := _days(facts):
        about = f"{about} ({days})" if about else days
    text = f"{about}: {facts.detail}" if about else facts.detail
    later = [name for own in list(subjects.values())[1:] for name in own]
    if not later:
        return text
    text += f" {counted(len(later), 'more warning')} of this kind"
    others = list(dict.fromkeys(later))
    return f"{text}." if others == names else f"{text}: {some(others, 3)}."


def _days(facts: _Facts) -> str:
    """A span of days, or one day; empty for a finding without dates."""
    if facts.start and facts.start != facts.end:
        return f"{facts.start} to {facts.end or 'today'}"
    return facts.end
