"""What the page says about the out-of-sample comparison, settings and sources."""

from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

from pydantic import BaseModel

from tailset.report.results import ResultFiles
from tailset.report.table import Column, Table
from tailset.storage.files import read_json

BENCHMARKS = {
    "equal": "the average of all models",
    "best-before": "the best single model chosen in advance",
    "best-in-hindsight": "the best single model in hindsight",
}
_VERDICTS = ("better", "no clear difference", "worse")
#: Settings that have a table of their own, or that change no number.
_UNLISTED = (
    *("title", "assets", "factors", "portfolios", "downloads", "simulation", "batch_size"),
    *("name", "positions"),
)


class _Setting(NamedTuple):
    key: str
    value: str
    meaning: str


def comparison_table(results: ResultFiles) -> Table:
    counts = results.table("comparison").value_counts(
        ["selector", "target", "benchmark", "verdict"]
    )
    columns = [Column("Selector"), Column("Target")]
    for benchmark in BENCHMARKS.values():
        group = f"Against {benchmark.replace('the best single', 'best')}"
        columns += [Column(heading, 0, group) for heading in ("Better", "Unclear", "Worse")]
    found = counts.to_dict()
    rows = []
    indefinite = []
    for selector in results.study.selector_names:
        for target in results.study.targets:
            row: list[object] = [selector, target]
            for benchmark in BENCHMARKS:
                tested = [found.get((selector, target, benchmark, v), 0) for v in _VERDICTS]
                row += tested if any(tested) else [None] * 3
            rows.append(row)
            if results.es(selector, target)["indefinite"].any():
                indefinite.append(selector)
    notes = [
        "An empty cell was not tested: the sample is too short, or the two forecasts are the same."
    ]
    if indefinite:
        names = ", ".join(dict.fromkeys(indefinite))
        notes.append(
            f"Indefinite covariances make the selection invalid, on some or all days, for {names}."
        )
    anything = any(count for row in rows for count in row[2:])
    return Table("Number of series with each verdict", columns, rows if anything else [], notes)


def verdicts(results: ResultFiles) -> Iterator[str]:
    """Whether the headline selector beat each benchmark, counted over series and targets."""
    rows = results.table("comparison")
    rows = rows[rows["selector"] == results.lead]
    for benchmark, name in BENCHMARKS.items():
        own = rows[rows["benchmark"] == benchmark]["verdict"]
        better = (own == "better").sum()
        unclear = (own == "no clear difference").sum()
        worse = (own == "worse").sum()
        tested = better + unclear + worse
        mix = f"The model mix '{results.lead}'"
        if not tested:
            yield f"{mix} was not tested against {name}."
            continue
        if 2 * better > tested:
            outcome = f"forecast better than {name} in most cases"
        elif better > worse:
            outcome = f"forecast better than {name} in only some cases"
        else:
            outcome = f"did not forecast better than {name}"
        yield (
            f"{mix} {outcome}. Of {tested} cases, it was better in {better}, worse in {worse} "
            f"and not clearly different in {unclear}."
        )


def settings_table(results: ResultFiles) -> Table:
    columns = [Column("Setting"), Column("Value"), Column("Meaning")]
    rows = list(_settings(results.study, ""))
    for portfolio in results.study.portfolios:
        rows.extend(_settings(portfolio, f"{portfolio.name}: "))
    return Table("", columns, rows)


def _settings(settings: BaseModel, prefix: str) -> Iterator[_Setting]:
    for name, value in settings:
        if value is None or value in ([], {}) or name in _UNLISTED:
            continue
        if isinstance(value, BaseModel):
            yield from _settings(value, f"{prefix}{name}.")
        else:
            meaning = type(settings).model_fields[name].description or ""
            yield _Setting(prefix + name, _shown(value), meaning)


def _shown(value: object) -> str:
    """Files go by their names, as the page may travel and folders are nobody's business."""
    if isinstance(value, list):
        return ", ".join(map(_shown, value))
    if isinstance(value, BaseModel):
        value = dict(value)
    if isinstance(value, dict):
        given = {name: part for name, part in value.items() if part not in (None, [], {})}
        parts = [f"{name} {_shown(part)}" for name, part in given.items()]
        return f"({', '.join(parts)})"
    return value.name if isinstance(value, Path) else str(value)


def sources_table(results: ResultFiles) -> Table:
    headings = ("Series", "Kind", "Source", "File", "First", "Last", "Fetched", "SHA-256 begins")
    kinds = ["prices", "factors"]
    if results.study.portfolios:
        kinds.append("holdings")
    if results.study.curves:
        kinds.append("curves")
    if results.study.events:
        kinds.append("events")
    rows = [
        (
            entry["name"],
            kind,
            entry["source"],
            Path(entry["path"]).name,
            entry.get("first"),
            entry.get("last"),
            (entry.get("fetched") or "")[:10],
            entry["sha256"][:12],
        )
        for kind in kinds
        for entry in read_json(results.layout.sources(kind))
    ]
    return Table("", list(map(Column, headings)), rows)
