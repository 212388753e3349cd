"""Settings that say how a file is read."""

from typing import Any, Literal

from pydantic import Field, field_validator

from tailset.core.settings import Settings

DateOrder = Literal["dmy", "mdy", "ymd"]
DecimalMark = Literal["point", "comma"]
Epoch = Literal["spreadsheet", "stata", "sas", "r"]


class Reading(Settings):
    """How to read a file, where the file itself does not tell."""

    column: str | None = Field(
        default=None,
        description="The column of values. By default the adjusted close, else the close.",
    )
    date_column: str | None = Field(
        default=None,
        description="The column of dates. By default the first column that holds dates.",
    )
    name_column: str | None = Field(
        default=None, description="In a long file, the column that names each row's series."
    )
    sheet: str | None = Field(
        default=None,
        description="A workbook's sheet. By default the first visible one with dated rows.",
    )
    table: int | str | None = Field(
        default=None,
        description="The number or title of one of several tables. By default the first.",
    )
    missing: tuple[float | str, ...] | None = Field(
        default=None,
        description="Further codes for a missing value, such as [0, n.v.]. With [], even -999 is "
        "read as a number.",
    )
    epoch: Epoch | None = Field(
        default=None,
        description="For dates given as counts of days or seconds: the program that wrote them. "
        "It is needed only if the weekdays do not show this.",
    )
    date_order: DateOrder | None = Field(
        default=None,
        description="The order of day, month and year, where no date in the file shows it.",
    )
    decimal: DecimalMark | None = Field(
        default=None, description="The decimal mark, where no number in the file shows it."
    )
    encoding: str | None = Field(
        default=None,
        description="The code page of a text file that is not Unicode, such as cp1250.",
    )
    timezone: str | None = Field(
        default=None,
        description="The exchange's time zone, such as Asia/Tokyo, for dates stamped in UTC.",
    )

    @field_validator("missing", mode="before")
    @classmethod
    def _one_code_needs_no_list(cls, given: Any) -> Any:
        return [given] if isinstance(given, str | int | float) else given
