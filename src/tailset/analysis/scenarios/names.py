"""What the name of a shock stands for, and whether its unit fits."""

import re
from dataclasses import dataclass
from typing import Literal, get_args

import numpy as np

from tailset.analysis.scenarios.moves import unit_of
from tailset.analysis.scenarios.past import Past, price_factor
from tailset.core.errors import StudyError
from tailset.core.hints import nearest
from tailset.holdings.checks import MARKET
from tailset.holdings.currencies import is_currency, route
from tailset.study.curves import tenor_years
from tailset.study.scenarios import parse_move
from tailset.study.sources import Factor
from tailset.valuation.factors import CREDIT_SPREAD, EQUITY, RiskFactor

Kind = Literal["asset", "factor", "pair", "curve", "tenor", "market"]

_EXAMPLES = {"%": "percent, as in -20%", "bp": "basis points, as in +100bp"}
_EXAMPLES["points"] = "points of its price, as in -15, or in percent"


@dataclass(frozen=True)
class Subject:
    """Something that can be shocked. A `factor` with its unit stands for a curve or the market."""

    kind: Kind
    factor: RiskFactor

    @property
    def name(self) -> str:
        return self.factor.name


@dataclass(frozen=True)
class Shock:
    """`move` is in the unit of `Moves`: a fraction, or a difference."""

    subject: Subject
    move: float

    @property
    def step(self) -> float:
        """The move as a percent log return, if it is relative."""
        return float(100 * np.log1p(self.move)) if self.subject.factor.is_relative else self.move


THE_MARKET = Subject("market", price_factor(MARKET))


def whole_curve(name: str) -> Subject:
    return Subject("curve", RiskFactor("tenor", name, "", 10, is_relative=False, curve=name))


def shock_named(past: Past, written: str, size: str) -> Shock:
    """A shock as the user wrote it, such as `USD 2Y` and `+150bp`."""
    subjects, amount = _subjects(past, written.strip()), parse_move(size)
    for subject in subjects:
        unit = unit_of(subject.factor)
        if unit == amount.unit:
            if subject.kind == "pair" and amount.number == -100:
                raise StudyError(
                    f"{written}: an exchange rate cannot fall to 0. Give a smaller fall."
                )
            return Shock(subject, amount.number / 100)
        if unit == "points" and amount.unit == "":
            return Shock(subject, amount.number)
        if unit == "points" and amount.unit == "%":
            return Shock(subject, amount.number / 100 * past.level(subject.factor))
    subject = subjects[0]
    remedy = f"Write it in {_EXAMPLES[unit_of(subject.factor)]}."
    if subject.kind == "factor" and amount.unit == "bp":
        remedy += " If it is a rate or a spread, give the factor `changes: difference`."
    raise StudyError(f"the unit of {size} does not fit the {subject.kind} {written}. {remedy}")


def _subjects(past: Past, written: str) -> list[Subject]:
    """What a name stands for: several only for a factor that positions move in both ways."""
    meanings = _meanings(past, written)
    kind, _, rest = written.partition(":")
    if not meanings and kind in get_args(Kind):
        meanings = [each for each in _meanings(past, rest.strip()) if each.kind == kind]
    if not meanings:
        raise StudyError(_unknown(past, written))
    # A factor that moves no position is mostly the same series again, listed to find stress.
    chosen = [each for each in meanings if each.kind != "factor" or _uses(past, each.name)]
    chosen = chosen or meanings
    kinds = list(dict.fromkeys(each.kind for each in chosen))
    if len(kinds) > 1:
        choices = " or ".join(f"{kind}:{written}" for kind in kinds)
        raise StudyError(f"'{written}' names more than one thing. Write {choices}.")
    if kinds == ["factor"]:
        _check_factor(past, chosen[0].name)
    return chosen


def _meanings(past: Past, name: str) -> list[Subject]:
    study, source = past.books.study, past.source
    assets = {asset.key: asset for asset in study.assets}
    assets |= {asset.name: asset for asset in study.assets}
    found = []
    if asset := assets.get(name):
        found.append(Subject("asset", price_factor(asset.name, asset.changes == "log")))
    elif name == MARKET:
        found.append(THE_MARKET)
    for factor in study.factors:
        if factor.name == name:
            found += _factor_subjects(past, factor)
    for curve in study.curves:
        start, tenor = name[: len(curve.name) + 1], name[len(curve.name) + 1 :]
        if name.upper() == curve.name.upper():
            found.append(whole_curve(curve.name))
        elif start.upper() == f"{curve.name.upper()} " and (years := tenor_years(tenor)):
            found.append(Subject("tenor", source.tenor(curve, years)))
    if (pair := _pair(name)) and route(*pair, past.books.data.quotes):
        found.append(Subject("pair", source.currency(*pair)))
    return found


def _pair(name: str) -> tuple[str, str] | None:
    found = re.fullmatch("([A-Z]{3})/?([A-Z]{3})", name.upper())
    return (found[1], found[2]) if found else None


def _factor_subjects(past: Past, factor: Factor) -> list[Subject]:
    """A factor moves as positions use it, and otherwise as its `changes` say."""
    name, horizon = factor.name, factor.liquidity_horizon
    by_role = {
        "spread": RiskFactor("spread", name, CREDIT_SPREAD, horizon, is_relative=False),
        "volatility": RiskFactor("volatility", name, EQUITY, horizon, is_relative=True),
    }
    by_role["factor"] = by_role["volatility" if factor.changes == "log" else "spread"]
    roles = _uses(past, name) or ["factor"]
    return [Subject("factor", each) for each in dict.fromkeys(by_role[role] for role in roles)]


def _uses(past: Past, name: str) -> list[str]:
    """The columns of the study's holdings that name this factor."""
    lots = past.books.inputs["holdings"]
    roles = ["spread", "volatility"]
    if name not in past.books.study.asset_names:  # A sensitivity would mean the asset.
        roles.append("factor")
    return [role for role in roles if role in lots and (lots[role] == name).any()]


def _check_factor(past: Past, name: str) -> None:
    rows = past.books.data.factors.get(name)
    if rows is None or rows["frequency"].iloc[0] != "daily":
        cause = "has no data" if rows is None else f"is {rows['frequency'].iloc[0]}"
        raise StudyError(f"the factor '{name}' {cause}. A shock needs a daily series.")
    measure = next(each.measure for each in past.books.study.factors if each.name == name)
    if measure != "level" and not _uses(past, name):
        raise StudyError(
            f"the factor '{name}' is the {measure} of a series, and a shock can move only the "
            "series itself. Add that as a factor with `measure: level`, or shock `market`."
        )


def _unknown(past: Past, written: str) -> str:
    study = past.books.study
    pair = _pair(written)
    if pair and pair[0] != pair[1] and all(map(is_currency, pair)):
        return f"no exchange rate links {pair[0]} and {pair[1]}. Add one to `exchange_rates`."
    known = [MARKET, *study.asset_names, *(factor.name for factor in study.factors)]
    known += past.books.data.quotes
    for curve in study.curves:
        known += [curve.name, *past.source.tenors(curve.name)]
    return (
        f"'{written}' is unknown. Name one of the study's assets, factors or curves, a tenor such "
        f"as 'USD 10Y', a pair such as EURUSD, or `market`. {nearest(written, known)}"
    ).rstrip()
