"""How the settings and the software of two runs differ."""

from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from typing import Any

from pydantic import ValidationError

from tailset.archive.inputs import read_input
from tailset.archive.manifest import Manifest, read_manifest, software
from tailset.study.paths import Move
from tailset.study.schema import Study

Settings = dict[str, Any]


def settings_changes(old: Path, new: Path) -> list[str]:
    """A line for each setting that differs between two runs.

    A key that did not exist at the time of a run counts as at its default there. A path that
    only moved with the project is no change.
    """
    old_manifest, new_manifest = read_manifest(old), read_manifest(new)
    before, after = comparable_settings(old_manifest, new_manifest), new_manifest["settings"]
    if 1 in (old_manifest["format"], new_manifest["format"]):
        before, after = _with_positions(old, before), _with_positions(new, after)
    return _changed_values(_with_defaults(before), _with_defaults(after))


def comparable_settings(old: Manifest, new: Manifest) -> Settings:
    """The `old` run's settings, as if its project lay where the `new` one's does, and with the
    new one's `basel.headline`, which only arranges the report."""
    before, after = old["settings"], new["settings"]
    # Two folders show a move: the results, and the downloads, which by default go with the study.
    places = [
        (old.get("folder"), new.get("folder")),
        (before["downloads"]["folder"], after["downloads"]["folder"]),
    ]
    moves = [Move.of(Path(was), Path(now)) for was, now in places if was and now]
    paths_now = {value for value in _leaves(after) if _is_path(value)}
    settings: Settings = _after_moves(before, moves, paths_now)
    basel = {key: value for key, value in settings["basel"].items() if key != "headline"}
    if "headline" in after["basel"]:
        basel["headline"] = after["basel"]["headline"]
    return settings | {"basel": basel}


def software_changes(before: Manifest, after: Manifest) -> list[str]:
    """A line for each version that differs: of tailset, Python, the platform or a package."""
    keys = software().keys()
    return _changed_values({key: before[key] for key in keys}, {key: after[key] for key in keys})


def _is_path(value: object) -> bool:
    """A manifest has every path in full."""
    return isinstance(value, str) and value.startswith("/")


def _leaves(value: Any) -> Iterator[Any]:
    if isinstance(value, dict):
        yield from _leaves(list(value.values()))
    elif isinstance(value, list):
        for inner in value:
            yield from _leaves(inner)
    else:
        yield value


def _after_moves(value: Any, moves: list[Move], paths_now: set[str]) -> Any:
    """`value`, with each path replaced that one of the `moves` takes to one of the `paths_now`."""
    if isinstance(value, dict):
        return {key: _after_moves(inner, moves, paths_now) for key, inner in value.items()}
    if isinstance(value, list):
        return [_after_moves(inner, moves, paths_now) for inner in value]
    if _is_path(value) and value not in paths_now:
        for move in moves:
            moved = move.apply(Path(value))
            if moved and str(moved) in paths_now:
                return str(moved)
    return value


def _with_positions(run: Path, settings: Settings) -> Settings:
    """The latest lots in place of each holdings file's path, as runs of format 1 have them."""
    holdings = read_input(run, "holdings")

    def listed(portfolio: Settings) -> Settings:
        if isinstance(portfolio["positions"], list):
            return portfolio
        lots = holdings[holdings["portfolio"] == portfolio["name"]]
        is_older = lots["date"] < lots["date"].max()
        key = ["asset", "liquidity_horizon", "risk_class"]
        held = lots[~is_older].groupby(key, sort=False, as_index=False)["value"].sum()
        return portfolio | {"positions": held.to_dict("records")}

    return settings | {"portfolios": [listed(each) for each in settings["portfolios"]]}


def _with_defaults(settings: Settings) -> Settings:
    # A later version's settings may not be valid here. They are then compared as they stand.
    with suppress(ValidationError):
        return Study.model_validate(settings).model_dump(mode="json")
    return settings


def _flatten(value: Any, key: str = "") -> Settings:
    """Each value that is set, by its dotted key. An entry of a list goes by its name."""
    if isinstance(value, list) and value and isinstance(value[0], dict):
        value = {
            item.get("name", item.get("asset", number)): item
            for number, item in enumerate(value, 1)
        }
    if not isinstance(value, dict):
        return {} if value in (None, []) else {key: value}
    flat: Settings = {}
    for name, inner in value.items():
        flat |= _flatten(inner, f"{key}.{name}" if key else name)
    return flat


def _changed_values(old: Settings, new: Settings) -> list[str]:
    before, after = _flatten(old), _flatten(new)
    # An entry that came or went is one change, not one for each of its keys.
    names = sorted(key for key in before.keys() ^ after.keys() if key.endswith(".name"))
    lines = [
        f"{key.removesuffix('.name')}: {'added' if key in after else 'removed'}" for key in names
    ]
    within_those = tuple(key.removesuffix("name") for key in names)
    for key in before | after:
        if before.get(key) != after.get(key) and not key.startswith(within_those):
            lines.append(f"{key}: {before.get(key, 'none')} -> {after.get(key, 'none')}")
    return lines
