"""The terms that every stage shares."""

from typing import Literal

Target = Literal["day1", "day10", "sum10"]

#: Trading days from a forecast's origin until its outcome is known; also T in ES_BCBS.
TARGET_DAYS: dict[str, int] = {"day1": 1, "day10": 10, "sum10": 10}

LIQUIDITY_HORIZONS = (10, 20, 40, 60, 120)

#: The whole testing window, then the stress period of each liquidity horizon.
UNCONDITIONAL = "UC"
STATES = (UNCONDITIONAL, *(f"LH{horizon}" for horizon in LIQUIDITY_HORIZONS))

#: The tail probability of the VaR that Basel backtests.
BACKTEST_LEVEL = 0.01

#: Two figures that differ by less than this share differ only by rounding.
ROUNDING = 1e-9
