"""What a study will read, found without reading it. The workflow asks at every start."""

from datetime import date
from pathlib import Path
from typing import Literal

from tailset.errors import DataError
from tailset.study.schema import Study

What = Literal["prices", "factors"]

SAMPLE = Path(__file__).resolve().parent / "sample"
PROVIDERS = ("yahoo", "fred", "pink-sheet")


def sample_file(what: What) -> Path:
    return SAMPLE / f"{what}.csv.gz"


def input_files(study: Study, what: What) -> list[Path]:
    """Every local file that the stage reads."""
    found = []
    for entry in [study.prices] if what == "prices" else study.factors:
        if entry.source == "sample":
            found.append(sample_file(what))
        elif entry.source == "file":
            if not entry.path.exists():
                raise DataError(f"{entry.path}: no such file.")
            found.append(entry.path)
    return list(dict.fromkeys(found))


def needs_download(study: Study, what: What) -> bool:
    return False


def list_assets(study: Study) -> list[str]:
    import pandas as pd

    return study.asset_names or list(pd.read_csv(input_files(study, "prices")[0], nrows=1))[1:]


def latest_session(study: Study) -> date:
    import exchange_calendars
    import pandas as pd

    closes = exchange_calendars.get_calendar(study.calendar).closes
    return closes[closes < pd.Timestamp.now("UTC")].index[-1].date()
