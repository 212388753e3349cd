"""The data of the section "Each series": what all series share, and each one's own."""

import base64
import json
import zlib
from collections import defaultdict
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
import pandas as pd

from tailset.core.conventions import STATES
from tailset.report import wording
from tailset.report.histories import MISSING, Histories, base_rows
from tailset.report.page.render import listed
from tailset.report.page.summaries import BENCHMARKS
from tailset.report.results import ResultFiles
from tailset.scoring.traffic_light import FIRST_AMBER, FIRST_RED, WINDOW

_BACKTEST = ("test", "level", "days", "breaches", "p_value", "p_one_sided", "zone", "note")
_COMPARISON = ("benchmark", "benchmark_model", "loss", "benchmark_loss", "p_value", "verdict")


def shared_data(results: ResultFiles) -> dict[str, Any]:
    """What the script needs whichever series is chosen."""
    study = results.study
    figures = [*STATES, "ES_BCBS"]
    means = {
        (selector, target): results.es(selector, target)
        for selector in study.selector_names
        for target in study.targets
    }
    return {
        "series": list(map(results.marked, results.series)),
        "targets": [[name, wording.TARGETS[name]] for name in study.targets],
        "selectors": [[name, wording.SELECTORS.get(name, "")] for name in study.selector_names],
        "states": [[s, wording.STATE_NAMES[s], wording.STATE_COLOURS[s]] for s in STATES],
        "models": results.selection.models,
        "benchmarks": BENCHMARKS,
        "questions": list(wording.BACKTESTS.items()),
        "level": study.level,
        "light": {"window": WINDOW, "amber": FIRST_AMBER, "red": FIRST_RED},
        "missing": MISSING,
        "bases": base_rows(len(study.selector_names)),
        "tables": {
            " ".join(choice): {
                "mean": listed(rows[figures], 2),
                "latest": listed(results.es(*choice, "latest")[figures], 2),
                "note": wording.indefinite_note(rows["indefinite"].mean()),
            }
            for choice, rows in means.items()
        },
    }


def series_data(results: ResultFiles, histories: Histories) -> Iterator[str]:
    """For each series, a line with its tables as JSON in zlib and base64, then a line per target
    with its blocks. A target for which the series has no forecast has null and an empty line."""
    study, selection = results.study, results.selection
    tests = _ByChoice(results.backtests, "forecaster", _BACKTEST)
    comparisons = _ByChoice(results.table("comparison"), "selector", _COMPARISON)
    indefinite = _ByChoice(results.table("es"), "selector", ["indefinite"])

    def tables(place: int, series: str, at: int, target: str) -> dict[str, Any]:
        history = histories[series][target]
        choices = [
            {
                "tests": tests[series, target, name],
                "comparison": comparisons[series, target, name],
                "share": listed(selection.share[row, at, place], 4),
                "latest": selection.latest[row, at, place].astype(int).tolist(),
                "breachCount": history.breaches[row],
                "notes": [
                    results.stale_note([series]),
                    wording.indefinite_note(indefinite[series, target, name][0][0]),
                    *history.notes[row],
                ],
            }
            for row, name in enumerate(study.selector_names)
        ]
        return {"origins": history.origins, "outcomeCount": history.outcomes, "choices": choices}

    for place, series in enumerate(results.series):
        own = histories[series]
        by_target = [
            tables(place, series, at, target) if target in own else None
            for at, target in enumerate(study.targets)
        ]
        text = json.dumps(by_target, separators=(",", ":"), allow_nan=False)
        blocks = (" ".join(own[target].blocks) if target in own else "" for target in study.targets)
        yield "\n".join([base64.b64encode(zlib.compress(text.encode(), 3)).decode(), *blocks])


class _ByChoice:
    """A table's rows by series, target and selector, as lists with None for NaN."""

    def __init__(self, table: pd.DataFrame, selector: str, columns: Sequence[str]) -> None:
        self._places: dict[tuple[str, str, str], list[int]] = defaultdict(list)
        keys = zip(*(table[name].tolist() for name in ("asset", "target", selector)), strict=True)
        for place, key in enumerate(keys):
            self._places[key].append(place)
        self._values = table[list(columns)].round(6).to_numpy(object, na_value=None)

    def __getitem__(self, choice: tuple[str, str, str]) -> Any:
        return self._values[np.array(self._places.get(choice, []), int)].tolist()
