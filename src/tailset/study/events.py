"""Settings for the calendar of scheduled events."""

from typing import Literal, Self

from pydantic import Field, model_validator

from tailset.core.settings import Settings
from tailset.reading.settings import DateOrder
from tailset.study.base import StudyPath, check_path


class Events(Settings):
    source: Literal["file", "yahoo", "sample"] = Field(
        default="file", description="Where the dates come from. Yahoo has earnings dates only."
    )
    path: StudyPath | None = Field(
        default=None,
        description="A file with the columns asset and date, and optionally time and kind.",
    )
    sheet: str | None = Field(
        default=None, description="A workbook's sheet. By default the first visible one."
    )
    date_order: DateOrder | None = Field(
        default=None,
        description="The order of day, month and year. It is needed only if no date in the file "
        "shows it.",
    )

    @model_validator(mode="after")
    def _check(self) -> Self:
        check_path(self.source, self.path)
        return self
