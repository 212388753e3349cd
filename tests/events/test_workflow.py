"""The stages of a study with events, run in this process on their files."""

import numpy as np
import pandas as pd
import pytest

from tailset.analysis.combination import combine
from tailset.analysis.evaluation import evaluate, evaluation_tables
from tailset.analysis.losses import score
from tailset.core.grids import Grid
from tailset.models.options import QUANTITIES
from tailset.stages import event_effects, forecast, panel
from tailset.storage.files import checksum, write_json
from tailset.storage.grid_files import GridFile
from tailset.storage.layout import Layout
from tailset.study.schema import Study
from tests.events.calendars import reporting_stocks
from tests.support import run_stage

RETURNS, EVENTS = reporting_stocks(2, 520)
STUDY = Study.model_validate(
    {
        "simulation": {},
        "assets": list(RETURNS),
        "models": ["riskmetrics-250", "panel"],
        "testing_start": "2013-01-01",
        "evaluation": {"start": "2013-09-01"},
    }
)


def forecast_files(folder, events):
    """Each asset's file of forecasts, from a run that reuses whatever the `folder` has."""
    layout, names = Layout(folder), tuple(RETURNS)
    folder.mkdir(exist_ok=True)
    tables = {"returns": RETURNS, "events": events}
    tables |= dict.fromkeys(("ranges", "closing_times"), RETURNS[[]])
    paths = {name: folder / f"{name}.parquet" for name in (*tables, "multipliers")}
    for name, table in tables.items():
        table.to_parquet(paths[name])
    run_stage(event_effects, STUDY, layout, paths, {"multipliers": paths["multipliers"]})
    outputs = {"panel": layout.panel_index, "coefficients": folder / "coefficients.csv"}
    run_stage(panel, STUDY, layout, paths, outputs)
    write_json(layout.panel_index, {name: {"file": f"work/panel/{name}.npz"} for name in names})
    outputs = {name: layout.index(name) for name in ("forecasts", "fits")}
    run_stage(forecast, STUDY, layout, paths | {"panel": layout.panel_index}, outputs, batch=names)
    return [layout.per_asset("forecasts", name) for name in names]


@pytest.mark.parametrize("row", [15, 24], ids=["settled", "coming"])
def test_a_rerun_after_an_edit_of_the_calendar_equals_a_fresh_run(tmp_path, row):
    before = list(map(checksum, forecast_files(tmp_path / "rerun", EVENTS)))
    edited = EVENTS.copy()
    edited.loc[row, "date"] -= pd.Timedelta(days=21)
    again = list(map(checksum, forecast_files(tmp_path / "rerun", edited)))
    assert again == list(map(checksum, forecast_files(tmp_path / "fresh", edited)))
    assert again[0] != before[0]


def test_the_backtests_count_event_days_apart(tmp_path):
    file = GridFile(forecast_files(tmp_path, EVENTS)[0])
    models = file.read([*QUANTITIES, "realised", "multiplier"], only="day1")["day1"]
    axes = {"selector": ["equal"], "state": ["UC", "LH10"], "model": models.labels["model"]}
    sets = Grid(models.origins[100:], axes, {})
    sets.values.update(included=np.ones(sets.shape, bool), flag=np.zeros(sets.shape, np.int8))
    grids = models, score(models, "fz0", 0.025), combine(sets, models)
    result = evaluate("S0", *({"day1": grid} for grid in grids), 0.025, 0)
    table = evaluation_tables([result])["backtests"].query("test == 'kupiec' and level == 0.025")
    counts = table.set_index(["forecaster", "state"])[["days", "breaches"]]
    for name, whole in (("panel", ""), ("equal", "UC")):
        apart = counts.loc[(name, "event")] + counts.loc[(name, "no-event")]
        assert list(apart) == list(counts.loc[(name, whole)])
    has_event = models.values["multiplier"][100:-1, 0] > 1
    assert counts.loc[("equal", "event"), "days"] == has_event.sum() > 0
