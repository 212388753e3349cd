"""Checks of a study's scenarios, benchmarks and limits against its other settings."""

from collections.abc import Sequence

from tailset.core.hints import nearest
from tailset.study.base import refuse_repeats
from tailset.study.limits import FIGURES, check_limit
from tailset.study.portfolios import Portfolio
from tailset.study.scenarios import EPISODES, Scenario
from tailset.study.sources import Asset


def check_scenarios(scenarios: Sequence[Scenario], portfolios: Sequence[Portfolio]) -> None:
    """Refuse scenarios that a limit could not tell apart, or that have no book to stress."""
    refuse_repeats([scenario.name for scenario in scenarios], "scenario")
    for scenario in scenarios:
        if scenario.name in FIGURES:
            raise ValueError(
                f"scenarios: '{scenario.name}' names a figure that limits use. Rename the scenario"
            )
    if scenarios and not portfolios:
        raise ValueError("scenarios: there is no book to stress. Add one under `portfolios`")


def check_benchmarks_and_limits(
    portfolios: Sequence[Portfolio], scenarios: Sequence[Scenario], assets: Sequence[Asset]
) -> None:
    """Refuse a benchmark or a limit that names something which the study does not have."""
    scenario_names = [*(scenario.name for scenario in scenarios), *EPISODES]
    asset_names = [*(asset.name for asset in assets), *(asset.key for asset in assets)]
    for place, portfolio in enumerate(portfolios, 1):
        benchmark = portfolio.benchmark
        # Without `assets`, this is checked once the price file has given them.
        if asset_names and isinstance(benchmark, str) and benchmark not in asset_names:
            raise ValueError(
                f"portfolios[{place}].benchmark: '{benchmark}' is neither among the study's "
                f"assets nor a file such as weights.csv. "
                f"{nearest(benchmark, asset_names) or 'Add it to `assets`.'}"
            )
        for number, limit in enumerate(portfolio.limits, 1):
            try:
                check_limit(limit, scenario_names, portfolio.groups, bool(benchmark))
            except ValueError as cause:
                raise ValueError(f"portfolios[{place}].limits[{number}]: {cause}") from None
