"""Interest rate curves from files and from FRED."""

import numpy as np
import pandas as pd
import pytest

from tailset.core.errors import DataError, StaleDataError, StudyError
from tailset.market.curves import tenor_label, tenor_years
from tailset.market.planning import input_files, list_assets
from tests.market.staging import Staged, study_of, walk

RATES = pd.DataFrame({"3 Mo": walk(seed=1) / 50, "10Y": walk(seed=2) / 30}).round(2)
USD = {"name": "USD", "currency": "USD", "path": "curve.csv"}


def staged(folder, rates=RATES, curve=None, **settings):
    rates.to_csv(folder / "curve.csv")
    return Staged("curves", folder, curves=[USD | (curve or {})], **settings)


def wide(run):
    return run.table.pivot(index="date", columns="tenor", values="value")


@pytest.mark.parametrize(
    ("years", "label", "headings"),
    [
        (0.25, "3M", ["3 Mo", "DGS3MO", "3-Month", "BC_3MONTH", "0.25y", "0,25 Y"]),
        (10, "10Y", ["10 Yr", "DGS10", "SVENY10", "120M", "USGG10YR Index", "10Y (%)"]),
        (0.125, "1.5M", ["1.5 Month"]),
        (1.5, "18M", ["1.5Y"]),
        (7 / 365, "1W", ["1 week", "7D"]),
        (1 / 365, "1D", ["ON", "O/N"]),
    ],
)
def test_tenors_are_read_as_people_head_them(years, label, headings):
    assert [tenor_years(each) for each in [label, *headings]] == pytest.approx(
        [years] * (len(headings) + 1)
    )
    assert tenor_label(years) == label


@pytest.mark.parametrize("text", ["", "10", "Date", "T10Y2Y", "5Y5Y", "10Y-2Y", "0Y", "10Y change"])
def test_other_headings_are_no_tenors(text):
    assert tenor_years(text) is None


def test_a_curve_is_cut_at_as_of_and_has_no_row_without_a_quote(tmp_path):
    rates = RATES.copy()
    rates.loc["2018-03":"2018-05", "10Y"] = np.nan
    run = staged(tmp_path, rates[::-1], as_of="2019-12-20")
    assert list(run.table) == ["curve", "date", "tenor", "value"]
    assert list(wide(run)) == [0.25, 10]
    np.testing.assert_array_equal(wide(run), rates[:"2019-12-20"])
    assert len(run.table) == rates[:"2019-12-20"].count().sum()
    assert [entry["name"] for entry in run.sources] == ["USD 3M", "USD 10Y"]
    assert run.findings.empty


def test_the_treasurys_file_reads_as_pandas_reads_it(tmp_path, shared):
    path = shared / "market" / "treasury_curve.csv"
    expected = pd.read_csv(path, index_col=0, parse_dates=True, date_format="%m/%d/%y")
    run = Staged("curves", tmp_path, curves=[USD | {"path": path}])
    np.testing.assert_array_equal(wide(run), expected.dropna(how="all").sort_index())
    assert [round(12 * years) for years in wide(run)][:7] == [1, 2, 3, 4, 6, 12, 24]
    assert "warning" not in set(run.findings["severity"])


@pytest.mark.parametrize(("unit", "scale"), [("fraction", 0.01), ("basis-points", 100)])
def test_another_unit_is_refused_until_it_is_stated(tmp_path, unit, scale):
    with pytest.raises(DataError, match=f"`unit: {unit}`"):
        staged(tmp_path, RATES * scale)
    np.testing.assert_allclose(wide(staged(tmp_path, RATES * scale, {"unit": unit})), RATES)


def test_a_curve_that_ends_early_stops_the_run_or_is_marked(tmp_path):
    with pytest.raises(StaleDataError, match=r"USD: .* end on 2019-12-20.*2019-12-31"):
        staged(tmp_path, RATES[:"2019-12-20"])
    run = staged(tmp_path, RATES[:"2019-12-20"], on_stale="warn")
    assert run.found("curve-ends-early")["subject"].tolist() == ["USD"]
    assert staged(tmp_path, RATES[:"2019-12-20"], evaluation={"end": "2019-12-23"}).findings.empty


def test_doubtful_columns_are_reported(tmp_path):
    rates = RATES.assign(slope=1.5, **{"5Y": RATES["10Y"][:"2019-06"]})
    rates.loc["2019-03-05", "10Y"] = 0
    found = staged(tmp_path, rates).findings
    assert dict(zip(found["kind"], found["subject"], strict=True)) == {
        "curve-columns": "USD",
        "curve-ends-early": "USD 5Y",
        "rate-jump": "USD 10Y",
    }


@pytest.mark.parametrize(
    ("rates", "cause"),
    [
        (RATES.assign(**{"120M": 3.0}), "'10Y' and '120M' are both"),
        (RATES.set_axis(["short", "long"], axis=1), "no column is headed by a tenor"),
        (RATES.resample("ME").last(), "not daily"),
    ],
)
def test_an_unfit_file_is_refused(tmp_path, rates, cause):
    with pytest.raises(DataError, match=cause):
        staged(tmp_path, rates)


def test_series_names_the_columns(tmp_path):
    run = staged(tmp_path, RATES.set_axis(["short", "long"], axis=1), {"series": {"2Y": "long"}})
    assert wide(run)[2].tolist() == RATES["10Y"].tolist()


@pytest.mark.parametrize(
    ("curve", "cause"),
    [
        ({"source": "fred", "path": None}, "series: missing"),
        ({"series": {"long": "A"}}, "Write it as 3M or 10Y"),
        ({"series": {"1Y": "A", "12M": "B"}}, "one tenor"),
        ({"currency": "dollar"}, "no currency code"),
    ],
)
def test_wrong_settings_are_named(tmp_path, curve, cause):
    with pytest.raises(StudyError, match=cause):
        study_of(tmp_path, curves=[USD | curve])


def test_a_missing_file_is_named(tmp_path):
    with pytest.raises(DataError, match=r"curve\.csv: no such file.*curve 'USD'"):
        input_files(study_of(tmp_path, curves=[USD]), "curves")


def test_a_curve_from_fred(server, tmp_path):
    server.fred = {"DGS3MO": RATES["3 Mo"], "DGS10": RATES["10Y"]}
    curve = USD | {"source": "fred", "path": None, "series": {"10Y": "dgs10", "3M": "DGS3MO"}}
    downloads = {"mirror": server.url, "fred_spacing_seconds": 0}
    run = Staged("curves", tmp_path, curves=[curve], downloads=downloads)
    np.testing.assert_array_equal(wide(run), RATES)
    assert all(entry["fetched"] for entry in run.sources)


def test_the_samples_invented_series_say_so(tmp_path):
    curves = Staged("curves", tmp_path, curves=[USD | {"source": "sample", "path": None}])
    names = ["INVENTED_VIX", "INVENTED_CREDIT_SPREAD", "SP500"]
    factors = [{"name": name, "source": "sample", "liquidity_horizon": 20} for name in names]
    invented = Staged("factors", tmp_path, factors=factors)
    for run in (curves, invented):
        assert run.findings[["severity", "kind"]].to_numpy().tolist() == [
            ["warning", "invented-data"]
        ]
    assert Staged("factors", tmp_path, factors=factors[2:]).findings.empty


def test_the_samples_index_is_an_asset_only_if_it_is_named(tmp_path):
    sample = {"source": "sample"}
    assert "SP500" not in list_assets(study_of(tmp_path, prices=sample))
    run = Staged("prices", tmp_path, prices=sample, assets=["KO", "SP500"])
    # The index fell from 2,711.02 to 2,386.13.
    assert run.table["SP500"]["2020-03-16"] == pytest.approx(100 * np.log(2386.13 / 2711.02))
