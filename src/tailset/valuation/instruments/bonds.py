"""Bonds with fixed coupons: cash flows on a curve, plus the spread that matches the price."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from tailset.core.arrays import Floats, Ints
from tailset.valuation.curves import Curve, years_until
from tailset.valuation.factors import NO_FACTOR, Moves, RiskFactor
from tailset.valuation.history import Close
from tailset.valuation.instrument import Doubt, FactorSource, Instrument
from tailset.valuation.instruments.coupons import Schedules
from tailset.valuation.instruments.ladder import Ladder
from tailset.valuation.lots import Lots
from tailset.valuation.sums import weighted_sum

#: Spreads outside this range, as fractions, more often come from a slip than from the market.
_CREDIBLE_SPREADS = (-0.02, 0.20)
#: A bond that yields this much over the curve has credit risk.
_CREDIT_SPREAD = 0.003


@dataclass(frozen=True)
class _Flows:
    """For each coming payment: its lot, the years until it, and its value per unit of face."""

    lots: Ints
    years: Floats
    values: Floats


class Bonds(Instrument):
    """A lot's `implied_spread` compounds continuously. It follows the factor `spread`, if any."""

    shared_terms = ("curve", "spread", "currency")
    end_term = "maturity"

    @classmethod
    def risk_factors(cls, position: Any, source: FactorSource) -> dict[str, RiskFactor]:
        factors = source.tenors(position.curve)
        if position.spread:
            factors["spread"] = source.spread(position.spread)
        return factors

    @classmethod
    def calibrated(cls, lots: Lots, opening: Close) -> Lots:
        # Imported late, since a book of shares has no need of it.
        from scipy.optimize import newton

        lots.refuse(
            ~(lots.number("price") > 0),
            "needs a `price` above 0: the clean price in percent of its face.",
        )
        schedules = _schedules(lots, opening)
        is_alive = schedules.remaining > 0
        accrued = schedules.accrued_shares() * _coupons(lots)
        prices = np.where(is_alive, lots.number("price") / 100 + accrued, 1)
        flows = _flows_on_curve(lots, opening)

        def log_errors(spreads: Floats) -> Floats:
            values = flows.values * np.exp(-spreads[flows.lots] * flows.years)
            worth = np.bincount(flows.lots, values, len(lots))
            # Any spread fits a bond that has matured, so it gets 0.
            return np.asarray(np.log(np.where(is_alive, worth, np.exp(spreads)) / prices))

        def slopes(spreads: Floats) -> Floats:
            values = flows.values * np.exp(-spreads[flows.lots] * flows.years)
            worth = np.bincount(flows.lots, values, len(lots))
            weighted = np.bincount(flows.lots, values * flows.years, len(lots))
            return np.where(is_alive, -weighted / np.where(is_alive, worth, 1), 1)

        spreads = newton(log_errors, np.zeros(len(lots)), slopes, tol=1e-10)
        return lots.with_numbers(implied_spread=np.asarray(spreads))

    def own_values(self) -> Floats:
        per_face = np.bincount(self._flows.lots, self._flows.values, len(self.lots))
        return np.asarray(self.lots.number("quantity") * per_face)

    def own_exposures(self) -> Floats:
        return self.own_values()

    def own_profits(self, moves: Moves) -> Floats:
        return self._growth(moves) @ self._ladder.values

    def total_profit(self, moves: Moves) -> Floats:
        """These bonds share all their factors, so their cash flows are added up first."""
        profit = weighted_sum(self._growth(moves), self._ladder.totals) * self.exchange_rates[0]
        currency = moves.of(self.lots.factor("currency")[:1])[:, 0]
        profit += (self.values.sum() + profit) * currency
        if moves.takes_part is not None:
            profit *= moves.takes_part[:, self.lots.columns[0]]
        return np.asarray(profit)

    def own_proceeds(self) -> Floats:
        if self.close.day == self.opening.day:
            coupons_paid = np.zeros(len(self.lots), int)
        else:
            before = _schedules(self.lots, self.opening).remaining
            coupons_paid = before - _schedules(self.lots, self.close).remaining
        return self.lots.number("quantity") * (coupons_paid * _coupons(self.lots) + self.has_ended)

    def doubts(self) -> list[Doubt]:
        spreads = self.lots.number("implied_spread")
        lowest, highest = _CREDIBLE_SPREADS
        lacks_factor = (self.lots.factor("spread") == NO_FACTOR) & ~self.lots["government"]
        return [
            Doubt(
                "bond-odd-spread",
                (spreads < lowest) | (spreads > highest),
                f"has a price that implies a spread outside {lowest:.0%} to {highest:.0%}, so its "
                "interest rate risk may be wrong, and the risk of default is left out. Check that "
                "`price` and `coupon` are in percent.",
            ),
            Doubt(
                "bond-no-spread",
                lacks_factor & (spreads > _CREDIT_SPREAD),
                "yields more than its curve but names no `spread`, so its credit spread risk is "
                "left out of every figure. Name one of the study's factors in that column, or "
                "mark the bond as `government`.",
            ),
        ]

    @cached_property
    def _curve(self) -> Curve:
        return self.close.curve(self.lots.shared("curve"))

    @cached_property
    def _flows(self) -> _Flows:
        factors = self.lots.factor("spread")
        widening = (self.close.levels(factors) - self.opening.levels(factors)) / 100
        spreads = self.lots.number("implied_spread") + widening
        flows = _flows_on_curve(self.lots, self.close)
        values = flows.values * np.exp(-spreads[flows.lots] * flows.years)
        return _Flows(flows.lots, flows.years, values)

    @cached_property
    def _ladder(self) -> Ladder:
        flows = self._flows
        values = flows.values * self.lots.number("quantity")[flows.lots]
        return Ladder.of(flows.years, values, flows.lots, len(self.lots))

    def _growth(self, moves: Moves) -> Floats:
        """The relative change (scenarios, rungs) in the value of a payment on each rung."""
        years = self._ladder.years
        changes = self._curve.log_discount_changes(moves, years)
        spread = self.lots.factor("spread")[:1]
        if moves.moves_any(spread):
            changes -= np.outer(years, moves.of(spread) / 100).T
        return np.asarray(np.expm1(changes))


def _coupons(lots: Lots) -> Floats:
    """One coupon of each lot, per unit of face."""
    return np.asarray(lots.number("coupon") / 100 / lots.number("frequency"))


def _schedules(lots: Lots, close: Close) -> Schedules:
    return Schedules(lots["maturity"], lots.number("frequency"), close.date)


def _flows_on_curve(lots: Lots, close: Close) -> _Flows:
    """The coming payments, discounted without any spread."""
    payments = _schedules(lots, close).payments()
    years = years_until(payments.dates, close.date)
    amounts = _coupons(lots)[payments.bonds] + payments.is_last
    discounts = np.exp(close.curve(lots.shared("curve")).log_discounts(years))
    return _Flows(payments.bonds, years, amounts * discounts)
