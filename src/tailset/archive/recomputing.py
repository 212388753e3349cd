"""Comparing an archived run's tables with those derived again from its inputs."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd

from tailset.archive.corrections import Correction, later_corrections
from tailset.archive.inputs import read_table
from tailset.archive.manifest import read_manifest, software
from tailset.archive.settings_difference import software_changes
from tailset.core.conventions import ROUNDING
from tailset.core.errors import ArchiveError
from tailset.storage.files import checksum, read_csv

#: These depend on reading the original files, which is not repeated, or on the run before.
_NOT_COMPARED = ("findings", "changes")
#: By table, the column of sentences that another version may word differently.
_SENTENCES = {"coverage": "reason", "basel_rules": "detail"}
_MOST_COLUMNS = 6


@dataclass(frozen=True)
class _Mismatch:
    table: str
    #: Those that differ; [None] if the rows do.
    columns: list[str | None]
    text: str


def compare(run: Path, tables: Path) -> str:
    """What to tell the user if the folder `tables` agrees with the run; else raise ArchiveError.

    Tables and columns that the run did not have are no difference.
    """
    manifest = read_manifest(run)
    checksums = {
        path: manifest["files"][name]
        for path in sorted(tables.glob("*.csv"))
        if path.stem not in _NOT_COMPARED and (name := f"tables/{path.name}") in manifest["files"]
    }
    if not checksums:
        raise ArchiveError(f"{run}: recomputing gives none of its tables.")
    done = f"Recomputed {len(checksums)} tables from its inputs"
    unequal = [path for path, archived in checksums.items() if checksum(path) != archived]
    if not unequal:
        return f"{done}: all are identical."
    upgrades = software_changes(manifest, software())
    # Other versions of tailset or of a package may add in another order.
    tolerance = ROUNDING if upgrades else 0
    mismatches = []
    for path in unequal:
        old = read_table(run, path.stem)
        if upgrades and path.stem in _SENTENCES:
            old = old.drop(columns=_SENTENCES[path.stem], errors="ignore")
        if mismatch := _mismatch(path.stem, old, read_csv(path), tolerance):
            mismatches.append(mismatch)
    if not mismatches:
        precision = f", to {tolerance:g}" if tolerance else ""
        return f"{done}: all of the run's columns agree{precision}."
    corrections = later_corrections(run)
    lines = [_explained(mismatch, corrections) for mismatch in mismatches]
    lines += [
        f"{each.name}: {each.summary}"
        for each in corrections
        if any(_can_explain(each, mismatch) for mismatch in mismatches)
    ]
    lines += [f"since the run, {upgrade}" for upgrade in upgrades]
    raise ArchiveError("\n  ".join([f"{run}: recomputing gives other tables:", *lines]))


def _mismatch(
    table: str, old: pd.DataFrame, new: pd.DataFrame, tolerance: float
) -> _Mismatch | None:
    """None if `new` has the rows and columns of `old`, to an absolute and relative tolerance."""
    if lost := [name for name in old if name not in new]:
        return _Mismatch(table, list(lost), f"the columns {', '.join(lost)} are gone")
    if len(old) != len(new):
        return _Mismatch(table, [None], f"other rows, {len(new)} in place of {len(old)}")
    columns, largest = [], 0.0
    for name in old:
        was, now = old[name], new[name]
        if was.dtype.kind in "fi" and now.dtype.kind in "fi":
            differs = ~np.isclose(was, now, rtol=tolerance, atol=tolerance, equal_nan=True)
            largest = max(largest, (was - now)[differs].abs().max())
        else:
            differs = was.astype(str).fillna("") != now.astype(str).fillna("")
        if differs.any():
            columns.append(name)
    if not columns:
        return None
    size = f"numbers differ by up to {largest:.3g}" if largest else "cells differ"
    return _Mismatch(table, columns, f"{size}, in {_listed(columns)}")


def _listed(columns: list[str]) -> str:
    if len(columns) > _MOST_COLUMNS:
        return ", ".join([*columns[:_MOST_COLUMNS], "..."])
    return ", ".join(columns)


def _can_explain(correction: Correction, mismatch: _Mismatch) -> bool:
    return any(correction.can_move(mismatch.table, column) for column in mismatch.columns)


def _explained(mismatch: _Mismatch, corrections: list[Correction]) -> str:
    names = [each.name for each in corrections if _can_explain(each, mismatch)]
    rest = [
        column or "the rows"
        for column in mismatch.columns
        if not any(each.can_move(mismatch.table, column) for each in corrections)
    ]
    line = f"{mismatch.table}.csv: {mismatch.text}."
    if names:
        line += f" A later correction can explain this: {', '.join(names)}."
    if rest:
        line += f" No later correction explains {_listed(rest) if names else 'this'}."
    return line
