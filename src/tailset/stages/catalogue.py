"""The settings that each stage may read. A change to any of them reruns it, and no other does."""

from functools import reduce
from typing import Any, TypeVar

from pydantic import BaseModel

from tailset.study.schema import Study

M = TypeVar("M", bound=BaseModel)

_DATES = ("testing_start", "evaluation", "as_of")
_MODELS = ("models", "recipe")
_SELECTORS = ("selectors", "recipe")
_DOWNLOADS = ("calendar", "downloads", "as_of")
_CONTEST = (
    *_DATES,
    *_MODELS,
    *_SELECTORS,
    "cmcs",
    "dfc",
    "seed",
    "stress.must_cover",
    "stress.min_days",
)
_STRESS = ("days", "must_cover", "daily_changes", "monthly_changes", "periods")
_EVERYTHING = tuple(key for key in Study.model_fields if key != "batch_size")

STAGE_SETTINGS: dict[str, tuple[str, ...]] = {
    "download_prices": ("prices", "assets", *_DOWNLOADS, "evaluation.end"),
    "download_factors": ("factors", *_DOWNLOADS, "evaluation.end"),
    "prices": ("prices", "assets", "calendar", "as_of", "testing_start"),
    "factors": ("factors", "calendar", "as_of"),
    "portfolios": ("portfolios", "as_of"),
    "own_forecasts": (
        "own_forecasts",
        "assets",
        "portfolios",
        "targets",
        *_DATES,
        *_MODELS,
        *_SELECTORS,
    ),
    "compile_models": (),
    "compile_selection": (),
    "forecast": (
        *_DATES,
        *_MODELS,
        "targets",
        "level",
        "engine",
        "forecasting",
        "seed",
        "own_forecasts",
    ),
    "score": ("loss", "level"),
    "stress": (*_DATES, "factors", *(f"stress.{key}" for key in _STRESS)),
    "pool": (*_CONTEST, "targets"),
    "select": _CONTEST,
    "combine": (),
    "backtest": ("level", "seed"),
    "basel": ("portfolios", "basel", "level", *_SELECTORS, "targets", "as_of"),
    "tables": ("prices", "factors", *_SELECTORS, "targets"),
    "simulate_power": ("simulation.power_runs", "seed"),
    "simulate_rejections": ("simulation.rejection_runs", "seed"),
    "figures": _EVERYTHING,
    "report": _EVERYTHING,
    "archive": _EVERYTHING,
}


def module_of(stage: str) -> str:
    """Stages such as download_prices and download_factors share a module."""
    family = stage.partition("_")[0]
    return f"tailset.stages.{family if family in ('download', 'simulate') else stage}"


def settings_of(stage: str, dumped: dict[str, Any]) -> dict[str, Any]:
    return {key: reduce(dict.__getitem__, key.split("."), dumped) for key in STAGE_SETTINGS[stage]}


def restricted(settings: M, keys: tuple[str, ...]) -> M:
    """A copy that has only the dotted `keys`. Reading any other raises AttributeError."""
    view = settings.model_copy()
    for name, value in settings:
        inner = tuple(key.removeprefix(f"{name}.") for key in keys if key.startswith(f"{name}."))
        if inner:
            view.__dict__[name] = restricted(value, inner)
        elif name not in keys:
            del view.__dict__[name]
    return view
