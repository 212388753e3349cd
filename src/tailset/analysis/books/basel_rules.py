"""Each of Basel's rules by name, and whether the rows of basel.csv pass it."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from tailset.basel.backtest import KS_GREEN, KS_RED, SPEARMAN_GREEN, SPEARMAN_RED
from tailset.basel.charge import DESK_LIMIT_99, DESK_LIMIT_975
from tailset.scoring.traffic_light import FIRST_AMBER, FIRST_RED, WINDOW
from tailset.study.basel import Basel

#: Data that begins in the month of `stress_from` counts as reaching back to it.
SEARCH_SLACK = pd.Timedelta(days=31)


@dataclass(frozen=True)
class _Rule:
    """`value` passes up to `limit`. `detail` is a sentence with a place for the value."""

    name: str
    value: pd.Series
    limit: float
    detail: str
    fails: pd.Series
    amber: pd.Series | bool = False
    unknown: pd.Series | bool = False

    @property
    def status(self) -> pd.Series:
        cases = np.broadcast_arrays(self.fails, self.amber, self.value.isna() | self.unknown)
        return pd.Series(np.select(cases, ["fail", "amber", "unknown"], "pass"), self.value.index)


def failed_rules(table: pd.DataFrame, settings: Basel) -> list[str]:
    """For each row, the names of the rules that it fails."""
    fails = pd.DataFrame({rule.name: rule.fails for rule in _rules(table, settings)})
    return ["; ".join(fails.columns[row]) for row in fails.to_numpy()]


def rules_table(table: pd.DataFrame, settings: Basel, has_pnl: bool) -> pd.DataFrame:
    """A row per rule, for the last row of one portfolio's `table`."""
    last, rows = table.tail(1), []
    for rule in _rules(last, settings):
        if has_pnl or not rule.name.startswith("pla"):
            value, days = rule.value.item(), last["backtest_days"].item()
            detail = rule.detail.format(
                value, days=days, start=str(last["search_start"].item())[:10]
            )
            rows.append(
                {
                    **last[["portfolio", "origin"]].iloc[0],
                    "rule": rule.name,
                    "status": rule.status.item(),
                    "value": value,
                    "limit": rule.limit,
                    "detail": "There is no figure to check." if np.isnan(value) else detail,
                }
            )
    return pd.DataFrame(rows)


def _rules(table: pd.DataFrame, settings: Basel) -> list[_Rule]:
    return [*_backtest_rules(table), *_stress_rules(table, settings), *_attribution_rules(table)]


def _backtest_rules(table: pd.DataFrame) -> list[_Rule]:
    at_99, at_975 = table["exceptions"].astype(float), table["exceptions_975"].astype(float)
    is_short = table["backtest_days"] < WINDOW
    counted = "{:.0f} exceptions in {days} days"
    traffic_light = _Rule(
        "traffic-light",
        at_99,
        FIRST_AMBER - 1,
        f"{counted} at 99%; amber from {FIRST_AMBER}, red from {FIRST_RED}.",
        fails=at_99 >= FIRST_RED,
        amber=at_99 >= FIRST_AMBER,
        unknown=is_short,
    )
    rules = [traffic_light]
    for level, count, limit in ((99, at_99, DESK_LIMIT_99), (97.5, at_975, DESK_LIMIT_975)):
        detail = f"{counted} at {level}%; a desk may have at most {limit}."
        name = f"desk-limit-{level}"
        rules.append(_Rule(name, count, limit, detail, fails=count > limit, unknown=is_short))
    return rules


def _stress_rules(table: pd.DataFrame, settings: Basel) -> list[_Rule]:
    share, least = table["reduced_share"], settings.min_reduced_share
    late = (table["search_start"] - pd.Timestamp(settings.stress_from)).dt.days.clip(lower=0)
    return [
        _Rule(
            "reduced-set",
            share,
            least,
            f"The reduced set explains {{:.0%}} of the current ES, and must explain {least:.0%}.",
            share < least,
        ),
        _Rule(
            "stress-history",
            late.astype(float),
            SEARCH_SLACK.days,
            "The search for the stress period begins on {start}. It must begin at most "
            f"{SEARCH_SLACK.days} days after {settings.stress_from}.",
            late > SEARCH_SLACK.days,
        ),
    ]


def _attribution_rules(table: pd.DataFrame) -> list[_Rule]:
    spearman, ks = table["pla_spearman"], table["pla_ks"]
    return [
        _Rule(
            "pla-spearman",
            spearman,
            SPEARMAN_GREEN,
            "The model's P&L has a rank correlation of {:.3f} with the front office's; green "
            f"above {SPEARMAN_GREEN}, red below {SPEARMAN_RED}.",
            spearman < SPEARMAN_RED,
            spearman <= SPEARMAN_GREEN,
        ),
        _Rule(
            "pla-ks",
            ks,
            KS_GREEN,
            "The distribution of the model's P&L is {:.3f} from the front office's; green "
            f"below {KS_GREEN}, red above {KS_RED}.",
            ks > KS_RED,
            ks >= KS_GREEN,
        ),
    ]
