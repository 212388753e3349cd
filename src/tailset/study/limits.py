"""Settings for a portfolio's limits and benchmark."""

import re
from collections.abc import Collection
from pathlib import Path
from typing import Annotated, Self

from pydantic import BeforeValidator, Discriminator, Field, Tag, model_validator

from tailset.core.hints import nearest, nearest_or_all
from tailset.core.settings import Settings
from tailset.study.base import Name, StudyPath
from tailset.study.scenarios import Amount, parse_amount

#: What a limit can be set on, besides a scenario's loss.
FIGURES = ("es", "var", "stressed_es", "relative_es", "standalone_es")
#: The groupings that every book has.
GROUPINGS = ("type", "currency", "risk_class")
# A ticker such as BRK.B or VOD.L has a suffix too.
_FILE_NAME = re.compile(r"\.(csv|tsv|txt|xls[xmb]?|ods|parquet|pq|gz|zip)$", re.IGNORECASE)


def _kind_of_benchmark(given: object) -> str:
    is_file = isinstance(given, Path) or bool(_FILE_NAME.search(str(given)))
    return "a file" if is_file else "an asset"


Benchmark = Annotated[
    Annotated[Name, Tag("an asset")] | Annotated[StudyPath, Tag("a file")],
    Discriminator(_kind_of_benchmark),
]


def parse_loss(written: object) -> Amount:
    """An amount of money, or with the unit % a share of net value."""
    loss = parse_amount(written)
    if loss is None or loss.unit == "bp" or loss.number <= 0:
        raise ValueError(
            f"'{written}' is not a loss. Give a positive share of net value, such as 3%, or "
            "an amount without separators, such as 500000"
        )
    return loss


def _checked_loss(written: object) -> str:
    parse_loss(written)
    return str(written).strip()


Loss = Annotated[str, BeforeValidator(_checked_loss, json_schema_input_type=str | float)]


class Limit(Settings):
    figure: Name = Field(
        description="What is limited: es, var, stressed_es, relative_es, standalone_es, or a "
        "scenario's name."
    )
    max: Loss = Field(
        description="The limit, as an amount of money or as a percentage of net value, such as 3%."
    )
    group: dict[Name, Name] = Field(
        {}, description="Limit only the positions of one group, such as {Desk: Macro}."
    )

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.group and self.figure in ("var", "relative_es"):
            raise ValueError(
                f"{self.figure} is not split by group. Remove `group`, or limit the group's es, "
                "standalone_es or stressed_es"
            )
        return self


def grouping_named(written: str, groups: Collection[str]) -> str:
    """Which of a portfolio's `groups`, or of the GROUPINGS, a limit means."""
    known = [*groups, *GROUPINGS]
    if written in known:
        return written
    for name in known:
        if name.casefold().replace(" ", "_") == written.casefold().replace(" ", "_"):
            return name
    hint = nearest(written, known) or "Add that column of the holdings to the portfolio's `groups`."
    raise ValueError(f"'{written}' is not one of the groupings {', '.join(known)}. {hint}")


def check_limit(
    limit: Limit, scenarios: Collection[str], groups: Collection[str], has_benchmark: bool
) -> None:
    """Refuse a limit on something that its study or its portfolio does not have."""
    figures = [*FIGURES, *scenarios]
    if limit.figure not in figures:
        hint = nearest_or_all(limit.figure, figures)
        raise ValueError(f"there is no figure or scenario '{limit.figure}'. {hint}")
    if limit.figure == "relative_es" and not has_benchmark:
        raise ValueError("relative_es needs a benchmark. Give the portfolio a `benchmark`")
    for written in limit.group:
        grouping_named(written, groups)
