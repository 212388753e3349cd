"""What all settings share: no unknown keys, and paths relative to the study's file."""

import difflib
from collections import Counter
from collections.abc import Iterable
from pathlib import Path
from typing import Annotated, Any

from pydantic import AfterValidator, BaseModel, ConfigDict, Field, ValidationInfo, model_validator

from tailset.conventions import LIQUIDITY_HORIZONS


class Settings(BaseModel):
    model_config = ConfigDict(frozen=True, allow_inf_nan=False, defer_build=True)

    @model_validator(mode="before")
    @classmethod
    def _refuse_unknown_keys(cls, given: Any) -> Any:
        for key in given if isinstance(given, dict) else ():
            if key not in cls.model_fields:
                raise ValueError(f"unknown key '{key}'. {nearest(str(key), cls.model_fields)}")
        return given


def nearest(wrong: str, valid: Iterable[str]) -> str:
    """A sentence that suggests the valid name closest to a wrong one."""
    closest = difflib.get_close_matches(wrong, list(valid), n=1, cutoff=0)
    return f"Did you mean '{closest[0]}'?" if closest else ""


def refuse_repeats(names: Iterable[str], what: str) -> None:
    repeated = [name for name, count in Counter(names).items() if count > 1]
    if repeated:
        raise ValueError(f"the {what} '{repeated[0]}' is listed twice; keep one")


def _beside_study(path: Path, info: ValidationInfo) -> Path:
    folder: Path = (info.context or {}).get("folder", Path.cwd())
    return (folder / path.expanduser()).resolve()


def _liquidity_horizon(days: int) -> int:
    if days not in LIQUIDITY_HORIZONS:
        raise ValueError(f"{days} is no liquidity horizon; use 10, 20, 40, 60 or 120")
    return days


StudyPath = Annotated[Path, AfterValidator(_beside_study)]
LiquidityHorizon = Annotated[int, AfterValidator(_liquidity_horizon)]
Name = Annotated[str, Field(min_length=1)]
