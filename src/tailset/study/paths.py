"""The paths among a study's settings, whichever keys hold them, and how they move with it."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Self

from pydantic import BaseModel


def paths_in(settings: object) -> Iterator[Path]:
    """Every path in a study, or in any part of one."""
    if isinstance(settings, Path):
        yield settings
    elif isinstance(settings, BaseModel):
        yield from paths_in(dict(settings))
    elif isinstance(settings, Mapping):
        yield from paths_in(list(settings.values()))
    elif isinstance(settings, list | tuple):
        for item in settings:
            yield from paths_in(item)


@dataclass(frozen=True)
class Move:
    """A folder that was moved or copied from `old` to `new`, with all that is in it."""

    old: Path
    new: Path

    @classmethod
    def of(cls, old: Path, new: Path) -> Self:
        """The widest move that takes `old` to `new`: /a to /b, for /a/results and /b/results."""
        while old.name and old.name == new.name:
            old, new = old.parent, new.parent
        return cls(old, new)

    def apply(self, path: Path) -> Path | None:
        """Where `path` is after the move; None if it lay outside the folder."""
        if not path.is_relative_to(self.old):
            return None
        return self.new / path.relative_to(self.old)
