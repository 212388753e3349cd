"""Series and tables that remember the level and the horizon of the forecasts behind them."""

from dataclasses import dataclass
from typing import Any, ClassVar, Self, TypeVar

import pandas as pd

from tailset.core.conventions import TARGET_DAYS


@dataclass(frozen=True)
class Terms:
    """The tail probability, the `days` until an outcome is known, the days that one outcome sums,
    and the loss function, if any. `assumed` names those of level and days that nobody gave."""

    level: float
    days: int = 1
    overlap: int = 1
    loss: str = ""
    assumed: tuple[str, ...] = ()

    @classmethod
    def of(cls, target: str, level: float) -> Self:
        days = TARGET_DAYS[target]
        return cls(level, days, days if target == "sum10" else 1)

    def __str__(self) -> str:
        level = " (assumed)" if "level" in self.assumed else ""
        days = " (assumed)" if "days" in self.assumed else ""
        horizon = "1 day" if self.days == 1 else f"{self.days} days"
        loss = f"{self.loss} loss, " if self.loss else ""
        return f"{loss}level {100 * self.level:g}%{level}, known after {horizon}{days}"


def terms_of(*objects: object) -> tuple[Terms, ...]:
    """The distinct terms that any of the `objects` carry."""
    carriers = (each for each in objects if isinstance(each, _Carrier))
    return tuple(dict.fromkeys(terms for each in carriers for terms in each.terms))


class _Carrier:
    """Whatever pandas makes from several objects carries the terms of all, so a clash shows."""

    terms: tuple[Terms, ...] = ()
    attrs: dict[str, Any]

    def __finalize__(self, other: object, method: str | None = None, **options: Any) -> Self:
        terms = terms_of(self, *getattr(other, "input_objs", [other]))
        super().__finalize__(other, method, **options)  # type: ignore[misc]
        self.terms = terms
        if stated := [each.days for each in terms if each.loss and "days" not in each.assumed]:
            # Unlike the type, this survives a Parquet file.
            self.attrs.setdefault("days", max(stated))
        return self

    def __array_ufunc__(self, ufunc: object, method: str, *inputs: object, **options: Any) -> Any:
        made = super().__array_ufunc__(ufunc, method, *inputs, **options)  # type: ignore[misc]
        return _with_terms_of(made, *inputs)

    def dot(self, other: object) -> Any:
        return _with_terms_of(super().dot(other), self, other)  # type: ignore[misc]

    def __repr__(self) -> str:
        return "\n".join([super().__repr__(), *(f"[{terms}]" for terms in self.terms)])


def _with_terms_of(made: Any, *sources: object) -> Any:
    """For the operations after which pandas does not call `__finalize__`."""
    if isinstance(made, _Carrier):
        made.terms = terms_of(made, *sources)
    return made


class RiskSeries(_Carrier, pd.Series):  # type: ignore[misc]
    """A pandas Series of outcomes, forecasts or losses, with their `terms`."""

    _metadata: ClassVar = [*pd.Series._metadata, "terms"]

    @property
    def _constructor(self) -> type["RiskSeries"]:
        return RiskSeries

    @property
    def _constructor_expanddim(self) -> type["RiskFrame"]:
        return RiskFrame


class RiskFrame(_Carrier, pd.DataFrame):  # type: ignore[misc]
    """A pandas DataFrame of forecasts or losses, with their `terms`."""

    _metadata: ClassVar = ["terms"]

    @property
    def _constructor(self) -> type["RiskFrame"]:
        return RiskFrame

    @property
    def _constructor_sliced(self) -> type[RiskSeries]:
        return RiskSeries

    def __setitem__(self, key: object, value: object) -> None:
        super().__setitem__(key, value)
        _with_terms_of(self, value)

    def insert(self, loc: int, column: object, value: object, *more: Any, **options: Any) -> None:
        super().insert(loc, column, value, *more, **options)
        _with_terms_of(self, value)

    def _repr_html_(self) -> str | None:
        table = super()._repr_html_()
        if table is None:
            return None
        return "".join([table, *(f"<p>{terms}</p>" for terms in self.terms)])


C = TypeVar("C", RiskSeries, RiskFrame)


def carrying(values: C, terms: Terms) -> C:
    """Mark `values`, in place, as having these `terms` alone."""
    values.terms = (terms,)
    return values.__finalize__(values)
