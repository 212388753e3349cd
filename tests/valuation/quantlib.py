"""Our instruments in QuantLib, the outside check. The benchmark loops over the same objects."""

import numpy as np
import pandas as pd
import QuantLib as ql

ACTUAL = ql.Actual365Fixed()


def date(day):
    day = pd.Timestamp(day)
    return ql.Date(day.day, day.month, day.year)


def par_curve(today, tenors, quotes):
    """QuantLib's own bootstrap, from a par bond at each half year.

    Its nodes are calendar dates, up to two days from our multiples of 182.625 days.
    """
    helpers = []
    for months in (*range(1, 6), *range(6, 12 * 31, 6)):
        rate = float(np.interp(months / 12, tenors, quotes)) / 100
        end = today + ql.Period(months, ql.Months)
        if months < 6:
            day_count, schedule = ACTUAL, ql.Schedule([today, end])
        else:
            day_count, schedule = ql.SimpleDayCounter(), _schedule(today, end, 6, False)
        par = ql.QuoteHandle(ql.SimpleQuote(100))
        helpers.append(
            ql.FixedRateBondHelper(par, 0, 100, schedule, [rate], day_count, ql.Unadjusted)
        )
    return ql.PiecewiseLogLinearDiscount(today, helpers, ACTUAL)


def zero_curve(today, tenors, quotes):
    """Log-linear between our nodes, read off on every day, so that no date needs rounding."""
    nodes = np.concatenate([np.arange(6) / 12, np.arange(1, 63) / 2])
    rates, nodes = np.interp(nodes, tenors, quotes), nodes * 365.25 / 365
    logs = -rates / 100 * nodes
    days = np.unique(np.concatenate([np.floor(365 * nodes), np.ceil(365 * nodes)]))
    discounts = np.exp(np.interp(days / 365, nodes, logs))
    return ql.DiscountCurve([today + int(day) for day in days], discounts.tolist(), ACTUAL)


class Bond:
    """Per 100 of face, with the continuous spread that matches the clean `price` on `curve`."""

    def __init__(self, curve, coupon, maturity, frequency, price):
        end = date(maturity)
        schedule = _schedule(end - ql.Period(40, ql.Years), end, 12 // frequency, True)
        day_count = ql.ActualActual(ql.ActualActual.ISMA)
        self.bond = ql.FixedRateBond(0, 100, schedule, [coupon / 100], day_count, ql.Unadjusted)
        clean = ql.BondPrice(price, ql.BondPrice.Clean)
        self.implied = ql.BondFunctions.zSpread(
            self.bond,
            clean,
            curve.currentLink(),
            ACTUAL,
            ql.Continuous,
            ql.Annual,
            ql.Date(),
            1e-14,
        )
        self.spread = ql.SimpleQuote(self.implied)
        spreaded = ql.ZeroSpreadedTermStructure(curve, ql.QuoteHandle(self.spread))
        self.bond.setPricingEngine(ql.DiscountingBondEngine(ql.YieldTermStructureHandle(spreaded)))

    def value(self, widening=0.0):
        self.spread.setValue(self.implied + widening / 100)
        return self.bond.NPV()


class Option:
    def __init__(self, curve, spot, right, strike, expiry, dividend_yield, volatility):
        self.first_spot, self.first_volatility = spot, volatility
        self.spot, self.volatility = ql.SimpleQuote(spot), ql.SimpleQuote(volatility)
        dividends = ql.FlatForward(0, ql.NullCalendar(), dividend_yield / 100, ACTUAL)
        surface = ql.BlackConstantVol(0, ql.NullCalendar(), ql.QuoteHandle(self.volatility), ACTUAL)
        process = ql.BlackScholesMertonProcess(
            ql.QuoteHandle(self.spot),
            ql.YieldTermStructureHandle(dividends),
            curve,
            ql.BlackVolTermStructureHandle(surface),
        )
        payoff = ql.PlainVanillaPayoff(ql.Option.Call if right == "call" else ql.Option.Put, strike)
        self.option = ql.VanillaOption(payoff, ql.EuropeanExercise(date(expiry)))
        self.option.setPricingEngine(ql.AnalyticEuropeanEngine(process))

    def value(self, price_move=0.0, volatility_move=0.0):
        self.spot.setValue(self.first_spot * (1 + price_move))
        self.volatility.setValue(self.first_volatility * (1 + volatility_move))
        return self.option.NPV()


def _schedule(start, end, months, at_months_end):
    rule, period = ql.DateGeneration.Backward, ql.Period(months, ql.Months)
    keep = ql.Unadjusted
    return ql.Schedule(start, end, period, ql.NullCalendar(), keep, keep, rule, at_months_end)
