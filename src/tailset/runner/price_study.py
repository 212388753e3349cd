"""The study for `tailset run PRICES_FILE`."""

import zlib
from contextlib import suppress
from datetime import date
from pathlib import Path
from typing import Any

import yaml

from tailset.core.errors import DataError
from tailset.reading.names import is_table_file
from tailset.reading.settings import Reading
from tailset.study.loading import BUNDLED_STUDIES, TEMPLATE, Source, load_study

_FROM_THE_DATA = ("title", "prices", "assets", "factors", "testing_start", "evaluation")
_HEADING = """\
# The study that `tailset run` used for a price file: the dates follow from the data, and the other
# keys are those of `tailset init`. To change it, edit it and give it to `tailset run` instead.
# Until it is edited, each run of the price file writes it again. Checksum: {checksum}
"""
_NO_STUDY = (
    "A price file alone has no settings. Run `tailset init`, and put this setting under `prices` "
    "in study.yaml. Or give it as an option to `tailset inspect FILE --csv > plain.csv`, and run "
    "plain.csv."
)


def holds_prices(source: Source) -> bool:
    """Whether `source` is a file or folder of prices, and no study."""
    if not isinstance(source, str | Path) or str(source) in BUNDLED_STUDIES:
        return False
    return Path(source).is_dir() or is_table_file(Path(source))


def study_for_prices(prices: Path, as_of: str | None) -> dict[str, Any]:
    """The settings of `tailset init`, with the assets and dates that the prices allow."""
    from tailset.market.settings_from_data import settings_from_data

    template = yaml.safe_load(TEMPLATE.read_bytes())
    usual = {key: value for key, value in template.items() if key not in _FROM_THE_DATA}
    path = prices.resolve()
    own = {"title": prices.name or path.name, "prices": {"source": "file", "path": str(path)}}
    # By default it lies beside the study's file, and would move once that file is run instead.
    own["downloads"] = {"folder": str(path.parent / "data")}
    until = None
    with suppress(ValueError):  # `latest` cuts nothing, and the schema refuses any other word.
        until = date.fromisoformat(as_of or "")
    try:
        return own | settings_from_data(load_study([own | usual]), until) | usual
    except DataError as error:
        if any(f"`{setting}" in str(error) for setting in Reading.model_fields):
            raise DataError(f"{error}\n  {_NO_STUDY}") from None
        raise


def study_text(settings: dict[str, Any]) -> str:
    """As YAML, without `assets`: the study then takes whatever series the file has."""
    kept = {key: value for key, value in settings.items() if key != "assets"}
    return _with_heading(yaml.safe_dump(kept, sort_keys=False, allow_unicode=True))


def is_ours(path: Path) -> bool:
    """Whether `path` is free, or holds a study just as `study_text` wrote it."""
    if not path.exists():
        return True
    text = path.read_text("utf-8", "replace")
    return text == _with_heading(text.split("\n", _HEADING.count("\n"))[-1])


def _with_heading(settings: str) -> str:
    return _HEADING.format(checksum=f"{zlib.crc32(settings.encode()):08x}") + settings
