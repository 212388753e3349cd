"""The record of the model that gives a book's headline figure. Basel's rules play no part in it."""

from collections.abc import Iterator
from typing import NamedTuple

import pandas as pd

from tailset.report.books.book import Book
from tailset.report.table import Column, Table, table_of
from tailset.report.verdicts import blind_spot, event_breaches, reason, verdicts_of
from tailset.report.wording import SPANS, confidence, counted, question_of
from tailset.scoring.traffic_light import FIRST_AMBER, FIRST_RED, WINDOW
from tailset.scoring.verdict import verdict

_MOST_TESTS_NAMED = 3


class Light(NamedTuple):
    """The losses beyond the model's own 99% VaR in the latest `days`, and their zone."""

    breaches: int
    days: int
    zone: str


class Backtest:
    """`verdict` is that on the one-day forecast, and `other_verdicts` are by target.

    Of the `days` that were tested, `breaches` lost more than the VaR, and on `pro_forma_days` the
    holdings were assumed.
    """

    def __init__(self, book: Book) -> None:
        self.book = book
        rows = book.results.backtests
        self.rows = rows[(rows["asset"] == book.name) & (rows["forecaster"] == book.results.lead)]
        # The light is shown in its own right, so the verdict need not remark on it.
        self.other_verdicts = verdicts_of(self.rows.assign(zone=""), "target")
        self.verdict = self.other_verdicts.pop("day1", verdict(self.rows.head(0)))

        daily = self.rows[self.rows["target"] == "day1"]
        counts = daily[(daily["test"] == "kupiec") & (daily["level"] == book.results.study.level)]
        self.days = int(counts["days"].head(1).sum())
        self.breaches = int(counts["breaches"].head(1).sum())
        has_outcome = book.daily["pnl"].notna() & (book.daily["es"] != 0)
        self.pro_forma_days = min(int(book.daily["pro_forma"][has_outcome].sum()), self.days)

        self.light = None
        lights = daily[daily["zone"] != ""]
        if len(lights):
            light = lights.iloc[0]
            self.light = Light(int(light["breaches"]), int(light["days"]), light["zone"])

    @property
    def status(self) -> str:
        """fail, untested, amber or pass; or, for a pass on under a year of real holdings, short
        or pro-forma."""
        if self.verdict.status != "pass":
            return self.verdict.status
        another_fails = any(each.status == "fail" for each in self.other_verdicts.values())
        if another_fails or (self.light and self.light.zone != "green"):
            return "amber"
        if self.days < WINDOW:
            return "short"
        return "pro-forma" if self.days - self.pro_forma_days < WINDOW else "pass"

    @property
    def history(self) -> str:
        """How many days stand behind the verdict, and how many of them are pro forma."""
        if not self.days:
            return "no day has been tested"
        if self.pro_forma_days == 0:
            return f"{counted(self.days, 'day')} tested, none of them pro forma"
        if self.pro_forma_days == self.days:
            return f"{counted(self.days, 'day')} tested, all pro forma"
        return f"{counted(self.days, 'day')} tested, {self.pro_forma_days:,} of them pro forma"

    @property
    def on_event_days(self) -> str:
        """A sentence on the breaches on days with a scheduled event; empty if none was tested."""
        found = event_breaches(self.book.results, [self.book.name])
        if not found.days:
            return ""
        return (
            f"On the {counted(found.days, 'day')} with a scheduled event, the "
            f"{self.book.confidence} VaR had {counted(found.breaches, 'breach', 'breaches')}, "
            f"where {found.expected:.1f} were expected."
        )

    def faults(self) -> Iterator[str]:
        """Why the status is not a plain pass."""
        if self.verdict.status == "fail":
            yield f"The backtests fail: {reason(self.verdict, _MOST_TESTS_NAMED)}"
        elif self.verdict.status == "untested":
            yield self.verdict.reason
        elif self.light and self.light.zone == "amber":
            yield (
                f"Amber means {FIRST_AMBER} to {FIRST_RED - 1} breaches of the 99% VaR. A correct "
                "model is amber in about one year in nine."
            )
        for target, found in self.other_verdicts.items():
            if found.status == "fail":
                yield f"The {SPANS[target]} forecast fails: {reason(found, 1)}"

    def limits(self) -> Iterator[str]:
        """What the verdict cannot show."""
        if self.pro_forma_days:
            yield (
                "Pro forma days lie before the first known holdings. They use those holdings, not "
                "the real ones of the day."
            )
        if self.verdict.status == "pass":
            yield blind_spot(self.days, self.book.results.study.level, "day1")

    def verdicts_table(self) -> Table:
        rows = [
            (SPANS[target].capitalize(), found.status, found.tests, found.p_value)
            for target, found in {"day1": self.verdict, **self.other_verdicts}.items()
        ]
        columns = [
            Column("Forecast"),
            Column("Verdict"),
            Column("Tests counted", 0),
            Column("p-value", 3),
        ]
        note = (
            "The p-value combines the VaR and ES backtests, corrected for multiple testing. Below "
            "0.05 the forecast fails, which happens to a correct model in up to 5% of samples. A "
            "test does not count if it has too little data, or often rejects correct forecasts."
        )
        return Table("Verdicts", columns, rows, [note, *self.verdict.remarks])

    def test_rows(self) -> pd.DataFrame:
        """The rows of backtests.csv, with the columns that `TEST_COLUMNS` names."""
        rows = self.rows.astype(dict.fromkeys(("target", "test", "zone", "note"), str))
        return rows.assign(
            forecast=rows["target"].map(SPANS),
            confidence=rows["level"].map(confidence),
            question=rows["test"].map(question_of),
            remark=(rows["zone"] + " " + rows["note"]).str.strip(),
        )

    def tests_table(self) -> Table:
        note = (
            "These p-values are not corrected for multiple testing. A small p-value is evidence "
            "against the model. A small one-sided p-value means that risk is understated. Ten-day "
            "forecasts are tested on every tenth day, so that outcomes do not overlap."
        )
        return table_of("Each backtest", self.test_rows(), TEST_COLUMNS, [note])


TEST_COLUMNS = {
    "forecast": Column("Forecast"),
    "confidence": Column("Level"),
    "test": Column("Test"),
    "question": Column("It asks"),
    "days": Column("Outcomes", 0),
    "breaches": Column("Breaches", 0),
    "p_value": Column("p-value", 3),
    "p_one_sided": Column("One-sided", 3),
    "remark": Column("Note"),
}
