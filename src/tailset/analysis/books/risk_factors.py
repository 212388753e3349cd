"""From the names in holdings to risk factors, each with Basel's class and liquidity horizon."""

import re
from dataclasses import dataclass
from functools import cached_property
from typing import Any

from tailset.analysis.books.market import MarketData
from tailset.core.errors import DataError
from tailset.core.hints import nearest
from tailset.holdings.currencies import liquidity_horizon
from tailset.holdings.risk_classes import CLASS_OF
from tailset.study.curves import Curve, tenor_label, tenor_years
from tailset.study.sources import Factor
from tailset.valuation.factors import CREDIT_SPREAD, FX, INTEREST_RATE, RiskFactor
from tailset.valuation.history import CurveTerms

#: Rates in these currencies, and in the portfolio's, have a horizon of 10 days; others have 20.
_LIQUID_RATES = ("EUR", "USD", "GBP", "AUD", "JPY", "SEK", "CAD")


@dataclass(frozen=True)
class StudyFactors:
    """The risk factors that the study's `data` offers to a portfolio in the currency `base`.

    A `position` has the holdings' columns as attributes.
    """

    data: MarketData
    base: str

    def price(self, asset: str, position: Any) -> RiskFactor:
        is_relative = asset not in self._absolute_prices
        proxy = position.proxy if is_relative else ""
        risk_class, horizon = _basel_class(position.risk_class), position.liquidity_horizon
        return RiskFactor("price", asset, risk_class, horizon, is_relative, proxy)

    def currency(self, currency: str, base: str, least_horizon: int = 0) -> RiskFactor:
        """The price of `currency` in `base`."""
        horizon = max(liquidity_horizon(currency, base), least_horizon)
        return RiskFactor("currency", currency + base, FX, horizon, is_relative=True)

    def tenors(self, curve: str) -> dict[str, RiskFactor]:
        factors = self.curves[curve].factors if curve else ()
        return {factor.name: factor for factor in factors}

    def spread(self, name: str) -> RiskFactor:
        horizon = self._daily_factor(name).liquidity_horizon
        return RiskFactor("spread", name, CREDIT_SPREAD, horizon, is_relative=False)

    def volatility(self, name: str, position: Any) -> RiskFactor:
        horizon = self._daily_factor(name).liquidity_horizon
        risk_class = _basel_class(position.risk_class)
        return RiskFactor("volatility", name, risk_class, horizon, is_relative=True)

    def named(self, name: str, position: Any) -> RiskFactor:
        """A factor with `changes: difference` moves like a spread, any other like a volatility."""
        study = self.data.study
        if name in study.asset_names:
            return self.price(name, position)
        if name in [factor.name for factor in study.factors]:
            settings = self._daily_factor(name)
            if settings.changes == "log":
                return self.volatility(name, position)
            risk_class = (
                _basel_class(position.risk_class) if position.class_given else CREDIT_SPREAD
            )
            return RiskFactor("spread", name, risk_class, settings.liquidity_horizon, False)
        curve_name, _, tenor = name.rpartition(" ")
        for curve in study.curves:
            if curve.name.upper() == curve_name.upper() and (years := tenor_years(tenor)):
                return self.tenor(curve, years)
        if pair := re.fullmatch("([A-Z]{3})/?([A-Z]{3})", name):
            self.data.route(pair[1], pair[2])
            return self.currency(pair[1], pair[2])
        known = [*study.asset_names, *(factor.name for factor in study.factors)]
        known += [tenor for curve in self.curves for tenor in self.tenors(curve)]
        raise DataError(
            f"the factor '{name}' is unknown. Name one of the study's assets or factors, a pair "
            f"such as EURUSD, or a curve with a tenor such as 'USD 10Y'. {nearest(name, known)}"
        )

    def tenor(self, curve: Curve, years: float) -> RiskFactor:
        horizon = 10 if curve.currency in (*_LIQUID_RATES, self.base) else 20
        name = f"{curve.name} {tenor_label(years)}"
        return RiskFactor(
            "tenor", name, INTEREST_RATE, horizon, False, curve=curve.name, years=years
        )

    def curve_of(self, currency: str) -> str:
        """The name of the first curve in a currency; empty if there is none.

        Where no currency is named at all, the study's curves count if they are all in one.
        """
        curves = self.data.study.curves
        if not currency and len({curve.currency for curve in curves}) == 1:
            return curves[0].name
        return next((curve.name for curve in curves if curve.currency == currency), "")

    @cached_property
    def curves(self) -> dict[str, CurveTerms]:
        terms = {}
        for curve in self.data.study.curves:
            quotes = self.data.curves.get(curve.name)
            tenors = [] if quotes is None else quotes.columns.tolist()
            factors = [self.tenor(curve, years) for years in tenors]
            terms[curve.name] = CurveTerms(factors, is_par=curve.quotes == "par")
        return terms

    @cached_property
    def _absolute_prices(self) -> set[str]:
        return {asset.name for asset in self.data.study.assets if asset.changes == "difference"}

    def _daily_factor(self, name: str) -> Factor:
        frequency = self._frequencies.get(name)
        if frequency != "daily":
            cause = "has no data" if frequency is None else f"is {frequency}"
            raise DataError(f"the factor '{name}' {cause}. A position needs a daily series.")
        return next(factor for factor in self.data.study.factors if factor.name == name)

    @cached_property
    def _frequencies(self) -> dict[str, str]:
        return {name: rows["frequency"].iloc[0] for name, rows in self.data.factors.items()}


def _basel_class(written: str) -> str:
    """One of Basel's five under its usual name, so that a fund of `rates` joins the curves' class.
    Any other class stays as it is written."""
    return CLASS_OF.get(re.sub(r"[\W_]", "", written.lower()), written)
