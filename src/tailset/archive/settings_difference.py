"""How the settings and the software of two runs differ."""

from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from typing import Any

from pydantic import ValidationError

from tailset.archive.inputs import read_input
from tailset.archive.manifest import Manifest, read_manifest, software
from tailset.study.schema import Study


def settings_changes(old: Path, new: Path) -> list[str]:
    """A key that did not exist at the time of a run counts as at its default there."""
    manifests = {run: read_manifest(run) for run in (old, new)}
    settings = {run: manifest["settings"] for run, manifest in manifests.items()}
    if any(manifest["format"] == 1 for manifest in manifests.values()):
        settings = {run: _with_positions(run, each) for run, each in settings.items()}
    return _changed_values(_with_defaults(settings[old]), _with_defaults(settings[new]))


def software_changes(before: Manifest, after: Manifest) -> list[str]:
    return _changed_values(*({key: each[key] for key in software()} for each in (before, after)))


def _with_positions(run: Path, settings: dict[str, Any]) -> dict[str, Any]:
    """The latest lots in place of each holdings file's path, as runs of format 1 have them."""
    holdings = read_input(run, "holdings")

    def listed(portfolio: dict[str, Any]) -> dict[str, Any]:
        if isinstance(portfolio["positions"], list):
            return portfolio
        lots = holdings[holdings["portfolio"] == portfolio["name"]]
        lots = lots[~(lots["date"] < lots["date"].max())]
        key = ["asset", "liquidity_horizon", "risk_class"]
        held = lots.groupby(key, sort=False, as_index=False)["value"].sum()
        return portfolio | {"positions": held.to_dict("records")}

    return settings | {"portfolios": [listed(each) for each in settings["portfolios"]]}


def _with_defaults(settings: dict[str, Any]) -> dict[str, Any]:
    # A later version's settings may not be valid here. They are then compared as they stand.
    with suppress(ValidationError):
        return Study.model_validate(settings).model_dump(mode="json")
    return settings


def _flatten(value: Any, key: str = "") -> Iterator[tuple[str, Any]]:
    if isinstance(value, list) and value and isinstance(value[0], dict):
        value = {
            item.get("name", item.get("asset", number)): item
            for number, item in enumerate(value, 1)
        }
    if isinstance(value, dict):
        for name, inner in value.items():
            yield from _flatten(inner, f"{key}.{name}" if key else name)
    elif value not in (None, []):
        yield key, value


def _changed_values(old: dict[str, Any], new: dict[str, Any]) -> list[str]:
    before, after = dict(_flatten(old)), dict(_flatten(new))
    # An entry that came or went is one change, not one for each of its keys.
    entries = [
        key.removesuffix("name") for key in before.keys() ^ after.keys() if key.endswith(".name")
    ]
    lines = [
        f"{entry[:-1]}: {'added' if entry + 'name' in after else 'removed'}"
        for entry in sorted(entries)
    ]
    return lines + [
        f"{key}: {before.get(key, 'none')} -> {after.get(key, 'none')}"
        for key in before | after
        if before.get(key) != after.get(key) and not key.startswith(tuple(entries))
    ]
