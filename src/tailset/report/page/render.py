"""Filling the page's templates."""

import base64
import hashlib
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import jinja2
import numpy as np

from tailset import __version__
from tailset.report import wording
from tailset.report.results import ResultFiles

_ASSETS = Path(__file__).with_name("assets")


def listed(values: Any, decimals: int) -> Any:
    """Rounded numbers as nested lists, with None for NaN."""
    array = np.asarray(values, float)
    rounded = array.round(decimals).astype(object)
    rounded[~np.isfinite(array)] = None
    return rounded.tolist()


def day_numbers(days: Any) -> Any:
    """Dates as a list of days since 1970, which is how the charts take them."""
    return np.asarray(days, "datetime64[D]").astype(int).tolist()


def render(
    template: str, scripts: list[str], results: ResultFiles, **context: Any
) -> Iterator[str]:
    """The page in pieces. Its policy lets only its own script run, and lets nothing be fetched."""
    environment = jinja2.Environment(
        loader=jinja2.FileSystemLoader(_ASSETS),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.policies["json.dumps_kwargs"] = {"separators": (",", ":"), "allow_nan": False}
    script = "".join((_ASSETS / name).read_text(encoding="utf-8") for name in scripts)
    return environment.get_template(template).generate(
        results=results,
        study=results.study,
        words=wording,
        version=__version__,
        script=script,
        script_hash=base64.b64encode(hashlib.sha256(script.encode()).digest()).decode(),
        **context,
    )
