"""Finding the runs in the folder runs/."""

import re
from contextlib import suppress
from pathlib import Path

LATEST = "latest"
#: tailset goes by this file, since a copy may drop the link `latest` or turn it into a folder.
POINTER = f"{LATEST}.txt"
_RUN_NAME = re.compile(r"(?P<time>\d{8}T\d{6}Z)(?:-(?P<number>\d+))?")


def runs_by_age(runs: Path) -> list[Path]:
    """The archived runs, the oldest first."""
    ages = {}
    for path in runs.glob("[0-9]*/"):
        if name := _RUN_NAME.fullmatch(path.name):
            ages[path] = name["time"], int(name["number"] or 1)
    return sorted(ages, key=lambda path: ages[path])


def latest_run(runs: Path) -> Path | None:
    """The last complete run: the one that `latest.txt` names, or else the newest."""
    every = runs_by_age(runs)
    with suppress(OSError, ValueError):
        named = runs / (runs / POINTER).read_text().strip()
        if named in every:
            return named
    return every[-1] if every else None
