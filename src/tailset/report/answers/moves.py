"""How the series' ES moved, since the day before or since the run before. It needs no pandas."""

import statistics
from collections.abc import Iterator, Mapping, Sequence
from typing import Any, NamedTuple

from tailset.report.answers.answer import CHANGE, Answer, Fact
from tailset.report.wording import marked, some

Summary = Mapping[str, Any]


class Move(NamedTuple):
    """A series' ES before and after, as losses in percent."""

    before: float
    after: float

    def __str__(self) -> str:
        return f"{self.before:.2f}% to {self.after:.2f}%"


def moves(by_series: Mapping[str, Move], since: str, remarks: Sequence[str]) -> Answer:
    """The median move and the largest each way. `since` says when the figures `before` held."""
    shares = {
        name: move.after / move.before - 1 for name, move in by_series.items() if move.before > 0
    }
    if not shares:
        return Answer(CHANGE, "Nothing to compare", f"No series has an ES {since}.", (), remarks)
    if not any(shares.values()):
        return Answer(CHANGE, "No ES moved", f"Each is as it was {since}.", (), remarks)
    facts = []
    highest = max(shares, key=lambda name: shares[name])
    if shares[highest] > 0:
        facts.append(Fact(f"Largest rise, {highest}", str(by_series[highest])))
    lowest = min(shares, key=lambda name: shares[name])
    if shares[lowest] < 0:
        facts.append(Fact(f"Largest fall, {lowest}", str(by_series[lowest])))
    meaning = f"The median change of the series' ES, in percent of their ES {since}."
    return Answer(CHANGE, f"{statistics.median(shares.values()):+z.1%}", meaning, facts, remarks)


def since_run(earlier: Summary, now: Summary, run: str) -> Answer:
    """What changed between two runs' summary.json. The `earlier` may be of any version."""
    old = _latest_by_series(earlier, now["target"])
    new = _latest_by_series(now, now["target"])
    # A series that ended earlier cannot have moved, and would only dilute the median.
    today = max((row["origin"] for row in new.values()), default="")
    by_series = {
        marked(name, row["stale"]): Move(-old[name]["UC"], -row["UC"])
        for name, row in new.items()
        if name in old and row["origin"] == today and None not in (old[name]["UC"], row["UC"])
    }
    if not old:
        return moves(by_series, f"in the previous run ({run})", [])
    remarks = list(_other_changes(earlier, now))
    if added := sorted(new.keys() - old):
        remarks.append(f"New series: {some(added)}.")
    if gone := sorted(old.keys() - new):
        remarks.append(f"Series that are gone: {some(gone)}.")
    day = max(row["origin"] for row in old.values())
    return moves(by_series, f"in the previous run ({run}, for {day})", remarks)


def _latest_by_series(summary: Summary, target: str) -> dict[str, Any]:
    return {row["asset"]: row for row in summary.get("latest", ()) if row["target"] == target}


def _other_changes(earlier: Summary, now: Summary) -> Iterator[str]:
    if (selector := earlier["latest"][0]["selector"]) != now["selector"]:
        yield f"The leading selector was {selector}, and is {now['selector']}."
    if (level := earlier.get("level", now["level"])) != now["level"]:
        yield f"The level was {level:g}, and is {now['level']:g}."
    for key, column, what in (
        ("verdicts", "status", "Verdicts"),
        ("traffic_lights", "zone", "Traffic lights"),
    ):
        was = {row["asset"]: row[column] for row in earlier.get(key, ())}
        turned = [
            f"{row['asset']} {was[row['asset']]} to {row[column]}"
            for row in now[key]
            if was.get(row["asset"], row[column]) != row[column]
        ]
        if turned:
            yield f"{what} that changed: {some(turned)}."
    known = {(row["kind"], row["subject"]) for row in earlier["warnings"]}
    fresh = [row for row in now["warnings"] if (row["kind"], row["subject"]) not in known]
    if fresh:
        names = dict.fromkeys(f"{row['kind']} ({row['subject']})" for row in fresh)
        yield f"New warnings: {some(list(names))}."
