"""What the page says about the out-of-sample comparison, settings and sources."""

from collections.abc import Iterator
from pathlib import Path

from pydantic import BaseModel

from tailset.report.results import ResultFiles
from tailset.report.table import Column, Table
from tailset.storage.files import read_json

BENCHMARKS = {
    "equal": "equal weights",
    "best-before": "the best single model beforehand",
    "best-in-hindsight": "the best single model in hindsight",
}
_VERDICTS = ("better", "no clear difference", "worse")
#: Settings that have a table of their own, or that change no number.
_UNLISTED = ("title", "assets", "factors", "portfolios", "downloads", "simulation", "batch_size")


def comparison_table(results: ResultFiles) -> Table:
    counts = results.table("comparison").value_counts(
        ["selector", "target", "benchmark", "verdict"]
    )
    columns = [Column("Selector"), Column("Target")]
    for benchmark in BENCHMARKS.values():
        group = f"Against {benchmark.replace('the best single', 'best')}"
        columns += [Column(heading, 0, group) for heading in ("Better", "Unclear", "Worse")]
    found, rows, indefinite = counts.to_dict(), [], []
    for selector in results.study.selector_names:
        for target in results.study.targets:
            row: list[object] = [selector, target]
            for benchmark in BENCHMARKS:
                tested = [found.get((selector, target, benchmark, v), 0) for v in _VERDICTS]
                row += tested if any(tested) else [None] * 3
            rows.append(row)
            if results.es(selector, target)["indefinite"].any():
                indefinite.append(selector)
    notes = ["An empty cell was not tested: the sample is too short, or the two are the same."]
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
        better, unclear, worse = (int((own == verdict).sum()) for verdict in _VERDICTS)
        tested = better + unclear + worse
        if not tested:
            yield f"{results.lead} was not tested against {name}."
            continue
        outcome = "mostly beat" if 2 * better > tested else "mostly did not beat"
        yield (
            f"{results.lead} {outcome if better else 'did not beat'} {name}. Of {tested} cases, "
            f"it was better in {better}, worse in {worse} and not clearly different in {unclear}."
        )


def settings_table(results: ResultFiles) -> Table:
    columns = [Column("Setting"), Column("Value"), Column("Meaning")]
    return Table("", columns, list(_settings(results.study, "")))


def _settings(settings: BaseModel, prefix: str) -> Iterator[tuple[str, str, str]]:
    for name, value in settings:
        if value is None or value == [] or name in _UNLISTED:
            continue
        if isinstance(value, BaseModel):
            yield from _settings(value, f"{prefix}{name}.")
        else:
            yield prefix + name, _shown(value), type(settings).model_fields[name].description or ""


def _shown(value: object) -> str:
    """Files go by their names, as the page may travel and folders are nobody's business."""
    if isinstance(value, list):
        return ", ".join(map(_shown, value))
    if isinstance(value, BaseModel):
        return f"({', '.join(f'{name} {_shown(part)}' for name, part in value)})"
    return value.name if isinstance(value, Path) else str(value)


def sources_table(results: ResultFiles) -> Table:
    headings = ("Series", "Kind", "Source", "File", "First", "Last", "Fetched", "SHA-256 begins")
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
        for kind in ("prices", "factors", *["holdings"] * bool(results.study.portfolios))
        for entry in read_json(results.layout.sources(kind))
    ]
    return Table("", list(map(Column, headings)), rows)
