"""Types that several settings share, such as a path relative to the study's file."""

from collections import Counter
from collections.abc import Iterable
from pathlib import Path
from typing import Annotated

from pydantic import AfterValidator, Field, ValidationInfo

from tailset.core.conventions import LIQUIDITY_HORIZONS


def refuse_repeats(names: Iterable[str], what: str) -> None:
    repeated = [name for name, count in Counter(names).items() if count > 1]
    if repeated:
        raise ValueError(f"the {what} '{repeated[0]}' is listed twice; keep one")


def check_path(source: str, path: Path | None) -> None:
    """Refuse `source: file` without a path, and any other source with one."""
    if source == "file" and path is None:
        raise ValueError("path: missing. Name the file, or choose another `source`")
    if source != "file" and path is not None:
        raise ValueError(f"`source: {source}` takes no `path`. Remove it, or use `source: file`")


def _beside_study(path: Path, info: ValidationInfo) -> Path:
    folder: Path = (info.context or {}).get("folder", Path.cwd())
    return (folder / path.expanduser()).resolve()


def _liquidity_horizon(days: int) -> int:
    if days not in LIQUIDITY_HORIZONS:
        raise ValueError(f"{days} is not a liquidity horizon; use 10, 20, 40, 60 or 120")
    return days


StudyPath = Annotated[Path, AfterValidator(_beside_study)]
LiquidityHorizon = Annotated[int, AfterValidator(_liquidity_horizon)]
Name = Annotated[str, Field(min_length=1)]
