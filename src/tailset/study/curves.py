"""Settings for interest rate curves."""

import re
from typing import Annotated, Literal, Self

from pydantic import AfterValidator, Field, model_validator

from tailset.reading.settings import Reading
from tailset.study.base import Name, StudyPath, check_path

CurveUnit = Literal["percent", "fraction", "basis-points"]

_UNITS_IN_YEAR = {"d": 365, "w": 365 / 7, "m": 12, "y": 1}
_OVERNIGHT = ("on", "o/n", "overnight")
# FRED's DGS10 and the Federal Reserve's SVENY10 leave out the unit.
_YEARS_BY_CODE = re.compile(r"(?:dgs|dfii|sveny|svenpy)(\d+)")
_TENOR = re.compile(
    r"[a-z_ ]*(?P<count>\d+(?:[.,]\d+)?)[-_ ]?"
    r"(?P<unit>d|days?|w|wks?|weeks?|m|mos?|mths?|months?|y|yrs?|years?)"
    r"(?:[-_ .(%)]+(?:yield|rate|par|zero|spot|cmt|index)?)*"
)


def tenor_years(text: str) -> float | None:
    """The years that a heading such as `3 Mo`, `10Y` or `DGS10` stands for; None if it is no tenor.

    A spread or a forward, such as `T10Y2Y` or `5Y5Y`, is no tenor.
    """
    heading = " ".join(text.lower().split())
    if heading in _OVERNIGHT:
        return 1 / _UNITS_IN_YEAR["d"]
    if code := _YEARS_BY_CODE.fullmatch(heading):
        years = float(code[1])
    elif tenor := _TENOR.fullmatch(heading):
        years = float(tenor["count"].replace(",", ".")) / _UNITS_IN_YEAR[tenor["unit"][0]]
    else:
        return None
    return years if years > 0 else None


def tenor_label(years: float) -> str:
    """A tenor's short name, such as `1W`, `3M`, `1.5M` or `10Y`. `tenor_years` reads it back."""
    for unit in "ymwd":
        count = years * _UNITS_IN_YEAR[unit]
        if abs(count - round(count)) < 1e-6:
            return f"{round(count)}{unit.upper()}"
    return f"{years * 12:g}M"


def _currency_code(text: str) -> str:
    if not re.fullmatch("[A-Za-z]{3}", text):
        raise ValueError(f"there is no currency code '{text}'. Give three letters, such as USD")
    return text.upper()


class Curve(Reading):
    name: Name = Field(description="The name by which holdings and scenarios refer to the curve.")
    currency: Annotated[str, AfterValidator(_currency_code)] = Field(
        description="The currency whose cash flows it discounts."
    )
    quotes: Literal["par", "zero"] = Field(
        "par", description="Whether the rates are par rates or zero rates."
    )
    source: Literal["file", "fred", "sample"] = Field(
        "file", description="Where the daily rates come from."
    )
    path: StudyPath | None = Field(
        default=None, description="The file, with a column per tenor such as `3 Mo` or `10Y`."
    )
    series: dict[str, Name] = Field(
        {},
        description="Each tenor's FRED id or column, as in `{2Y: DGS2, 10Y: DGS10}`. By default, "
        "every column whose heading is a tenor is used.",
    )
    unit: CurveUnit | None = Field(
        default=None,
        description="Whether a rate of 4% is written as 4, 0.04 or 400. By default the unit is "
        "percent, and rates that do not look like percent are refused.",
    )

    @model_validator(mode="after")
    def _check(self) -> Self:
        check_path(self.source, self.path)
        if self.source == "fred" and not self.series:
            raise ValueError("series: missing. Give each tenor's id, as `{2Y: DGS2, 10Y: DGS10}`")
        if self.source == "sample" and (self.currency, self.quotes) != ("USD", "par"):
            raise ValueError("the sample's curve needs `currency: USD` and `quotes: par`")
        tenors: dict[float, str] = {}
        for tenor in self.series:
            years = tenor_years(tenor)
            if years is None:
                raise ValueError(f"series: '{tenor}' is not a tenor. Write it as 3M or 10Y")
            if years in tenors:
                raise ValueError(
                    f"series: '{tenors[years]}' and '{tenor}' are two names for one tenor; keep one"
                )
            tenors[years] = tenor
        return self
