import subprocess
import sys

import numpy as np
import pytest

from tailset.core.errors import DataError, StudyError
from tailset.models.catalogue import KINDS, REVALUED, parse_model
from tailset.models.filters import Filter
from tailset.models.options import FIT_COLUMNS, OK, PIT, RISKMETRICS, Options
from tailset.models.rolling import rolling_forecasts
from tailset.study.forecasting import Forecasting
from tests.models.toy import Implied
from tests.support import sample_returns

RETURNS, DATES = sample_returns("KO")
ORIGINS = np.arange(4800, 4830)


def test_a_model_with_a_second_input_is_one_class(monkeypatch):
    monkeypatch.setitem(KINDS, "implied", Implied)
    models = [parse_model(name) for name in ("implied-250", "riskmetrics-250")]
    implied = np.linspace(1, 2, len(RETURNS))
    implied[ORIGINS[-1]] = np.nan
    result = rolling_forecasts(RETURNS, DATES, ORIGINS, models, Options(), {"implied": implied})
    np.testing.assert_allclose(result.values[0, 0, :-1, 0], -1.959964 * implied[ORIGINS[:-1]])
    np.testing.assert_array_equal(result.fits["omega"][:, 0], implied[ORIGINS] ** 2)
    assert result.status[0, -2:, 0].tolist() == [OK, RISKMETRICS]
    assert result.values[0, 1, -1, 0] == result.values[0, 1, -1, 1]
    with pytest.raises(DataError, match="implied-250 needs the series 'implied'"):
        rolling_forecasts(RETURNS, DATES, ORIGINS, models, Options())


def test_each_filter_fills_the_columns_that_it_names():
    models = [parse_model(name) for name in ("garch-500", "gjr-skewt-500", "gas-500")]
    fits = rolling_forecasts(RETURNS, DATES, ORIGINS, models, Options()).fits
    assert tuple(fits) == FIT_COLUMNS
    empty = [[name for name in fits if np.isnan(fits[name][0, i])] for i in range(3)]
    assert empty == [["nu", "skew", "unit_var", "unit_es"], ["unit_var", "unit_es"], ["nu", "skew"]]


@pytest.mark.parametrize("names", [("figarch", "t"), ("garch", "ged")])
def test_an_unknown_filter_or_law_is_refused(names):
    with pytest.raises(StudyError, match=r"there is no '(figarch|ged)'"):
        Filter(*names, 500)


def test_nothing_outside_the_windows_is_read_and_positions_do_not_matter():
    models = [parse_model(name) for name in ("egarch-t-500", "evt-500", "hs-500")]
    whole = rolling_forecasts(RETURNS, DATES, ORIGINS, models, Options())
    blanked = RETURNS.copy()
    blanked[: ORIGINS[0] - 499] = np.nan
    for cut in (7, ORIGINS[0] - 499):
        part = rolling_forecasts(blanked[cut:], DATES[cut:], ORIGINS - cut, models, Options())
        np.testing.assert_array_equal(part.values, whole.values)


def test_options_have_the_settings_names_and_defaults():
    assert Options(**dict(Forecasting())) == Options()


def test_checking_a_name_does_not_load_numba():
    code = (
        "import sys; from tailset.models.catalogue import parse_model; parse_model('evt-500');"
        "sys.exit(bool({'numba', 'scipy', 'arch', 'pandas'} & set(sys.modules)))"
    )
    assert subprocess.run([sys.executable, "-c", code], check=False).returncode == 0


def test_an_asset_is_revalued_by_filtered_historical_simulation():
    models = [parse_model(REVALUED), parse_model("fhs-riskmetrics-1000")]
    values = rolling_forecasts(RETURNS, DATES, ORIGINS, models, Options()).values
    assert models[0].name == "revalued"
    np.testing.assert_array_equal(values[..., 0], values[..., 1])
    with pytest.raises(StudyError, match="Did you mean 'revalued'"):
        parse_model("revalued-500")


def test_the_pit_is_taken_at_the_outcomes_that_are_given():
    models, flat = [parse_model("riskmetrics-250")], np.zeros((1, len(ORIGINS)))
    values = rolling_forecasts(RETURNS, DATES, ORIGINS, models, Options(), realised=flat).values
    np.testing.assert_array_equal(values[0, PIT], 0.5)
