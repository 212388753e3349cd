import io
import subprocess
from itertools import product

import numpy as np
import openpyxl
import pandas as pd
import pytest
from scipy import stats

from tailset.core.conventions import STATES
from tailset.report.latex import latex_document, latex_table
from tailset.report.outputs import report_files
from tailset.report.page.summaries import verdicts
from tailset.report.results import ResultFiles
from tailset.report.table import Column, Table
from tailset.report.wording import SAMPLE, percent
from tailset.report.workbook import workbook
from tailset.selection.recipes import RECIPES
from tailset.storage.files import file_stem, read_csv, write_csv
from tailset.storage.layout import Layout
from tests.report.helpers import (
    FORMULA,
    NAMES,
    PORTFOLIO,
    pdf_text,
    run_figures,
    run_report,
    study_of,
    tool,
)


def files_in(folder):
    names = {path.relative_to(folder).as_posix() for path in folder.rglob("*") if path.is_file()}
    return {name for name in names if not name.startswith("work/")}


def compiled(folder, output):
    options = ["-halt-on-error", "-interaction=batchmode", f"-output-directory={output}"]
    subprocess.run([tool("pdflatex"), *options, "tables.tex"], cwd=folder, check=True)
    assert "Overfull \\hbox" not in (output / "tables.log").read_text(errors="replace")
    return pdf_text(output / "tables.pdf")


def test_exactly_the_listed_files_are_written_and_again_to_the_byte(results, copied):
    study = study_of(results)
    listed = [*report_files(study), *(f"figures/{name}" for name in files_in(results.figures))]
    for name in listed:
        (copied.root / name).unlink()
    before = files_in(copied.root)
    run_figures(copied, study)
    run_report(copied, study)
    assert sorted(files_in(copied.root) - before) == sorted(listed)
    for name in listed:
        assert (copied.root / name).read_bytes() == (results.root / name).read_bytes(), name


def test_the_simulation_writes_its_listed_files(simulated, tmp_path):
    layout, study = simulated
    given = {"tables/power.csv", "tables/rejection_rates.csv"}
    figures = product(("power", "rejection_regions"), ("pdf", "png"))
    written = {f"figures/{name}.{suffix}" for name, suffix in figures}
    assert files_in(layout.root) - given == {*written, *report_files(study)}
    book = openpyxl.load_workbook(layout.root / "tables/tables.xlsx")
    numeric = [sum(isinstance(row[0], float) for row in sheet.values) for sheet in book]
    assert numeric == [0, 6, 36, 6, 36]
    assert compiled(layout.root / "tables", tmp_path).count("Rejection rates for") == 4


def test_the_workbook_has_our_numbers_and_names_as_text(results):
    book = openpyxl.load_workbook(results.root / "tables/tables.xlsx")
    expected = read_csv(results.table("es")).query("selector == 'dfc-half' and target == 'day10'")
    rows = list(book["es_dfc-half_day10"].values)[-len(NAMES) :]
    assert tuple(row[0] for row in rows) == NAMES
    np.testing.assert_allclose([row[1:] for row in rows], expected[[*STATES, "ES_BCBS"]], 1e-14)
    for sheet in book:
        assert not any(cell.data_type == "f" for row in sheet for cell in row)
        text = " ".join(str(row[0]) for row in sheet.values)
        assert SAMPLE in text
        assert ("indefinite" in text) == ("dfc-half" in sheet.title and sheet.title != "contents")


def test_any_name_stays_text_in_the_workbook():
    names = ["=1+1", "{=1+1}", "007", "mailto:a", "<r>&</r>", " a\nb ", "日本"]
    table = Table("Names", [Column("Name")], [(name,) for name in [*names, "a\x01"]])
    sheet = openpyxl.load_workbook(io.BytesIO(workbook("Names", {"names": table}, [])))["names"]
    assert [row[0] for row in sheet.values][3:] == [*names, "a[U+0001]"]
    assert sheet["A4"].data_type == "s" and sheet["A4"].quotePrefix


def test_the_workbook_has_the_panels_latest_coefficients(results):
    table = read_csv(results.table("panel_coefficients")).query("year == 2019 and model == 'panel'")
    expected = table.pivot(index="term", columns="target", values="coefficient")
    sheet = openpyxl.load_workbook(results.root / "tables/tables.xlsx")["panel_coefficients"]
    rows = {row[0]: row[1:] for row in sheet.values}
    for term, values in expected.iterrows():
        assert rows[term][0] and rows[term][1:3] == pytest.approx(list(values), rel=1e-14)


def test_the_latex_tables_compile(results, tmp_path):
    text = compiled(results.root / "tables", tmp_path)
    for shown in ("<b>A&B</b>", "=1+1", "B%", "{[U+65E5][U+672C]}", "indefinite", "Bundled sample"):
        assert shown in text


def test_any_name_compiles(tmp_path):
    names = [chr(code) + "x" for code in range(0x180)] + [r"\input{x}", "a--b", "€"]
    table = Table("Names", [Column("Name"), Column("N", 0)], [(name, -1) for name in names])
    (tmp_path / "names.tex").write_text(latex_table("names", table), encoding="utf-8")
    (tmp_path / "tables.tex").write_text(latex_document("Names", ["names"]))
    text = compiled(tmp_path, tmp_path)
    assert text.count("\N{MINUS SIGN}1") == len(names)
    assert r"\input{x}" in text and "a--b" in text


def test_figures_say_what_limits_them(results):
    for path in results.figures.glob("*.pdf"):
        text = pdf_text(path)
        assert "Bundled sample" in text
        assert ("indefinite" in text) == ("dfc-half" in path.name)


def test_descriptives_match_scipy(results):
    row = read_csv(results.table("descriptives")).set_index("asset").loc[FORMULA]
    returns = pd.read_parquet(results.returns)[FORMULA]
    for period, days in (("in", returns["2000":"2014"]), ("out", returns["2015":"2019"])):
        ours = row[[f"{period}_{name}" for name in ("mean", "skewness", "kurtosis", "days")]]
        expected = days.mean(), stats.skew(days), stats.kurtosis(days), len(days)
        assert list(ours) == pytest.approx(expected, rel=1e-10)


@pytest.mark.parametrize(
    ("found", "said"),
    [
        (
            ["worse", "no clear difference", "not tested"],
            "did not forecast better than the average of all models",
        ),
        (["better", "worse"], "did not forecast better than the average of all models"),
        (
            ["better", "no clear difference"],
            "forecast better than the average of all models in only some",
        ),
        (["better", "better", "worse"], "forecast better than the average of all models in most"),
    ],
)
def test_the_verdict_says_when_selection_did_not_pay(results, tmp_path, found, said):
    layout = Layout(tmp_path)
    rows = pd.DataFrame({"selector": "cmcs", "benchmark": "equal", "verdict": found})
    write_csv(layout.table("comparison"), rows)
    assert next(verdicts(ResultFiles(study_of(results), layout))).startswith(
        f"The model mix 'cmcs' {said}"
    )


def test_a_rare_fault_never_rounds_to_none():
    assert [percent(share) for share in (0, 1e-4, 0.999, 1)] == [
        "0%",
        "under 1%",
        "over 99%",
        "100%",
    ]


def test_a_model_outside_a_selectors_contest_is_not_shown_as_dropped(results, tmp_path):
    study = study_of(results).model_copy(update={"recipe": "recommended"})
    models = ["hs-250", RECIPES["recommended"].models[0]]
    rows = {"selector": ["cmcs"] * 2 + ["recommended"] * 2, "model": models * 2}
    rows |= {"target": "day1", "asset": NAMES[0], "state": "UC", "share": 0.0, "latest": False}
    for name in ("selection", "latest"):
        write_csv(Layout(tmp_path).table(name), pd.DataFrame(rows))
    shares = ResultFiles(study, Layout(tmp_path)).shares
    np.testing.assert_equal(shares("cmcs", "day1")[0, 0], [0, np.nan])
    np.testing.assert_equal(shares("recommended", "day1")[0, 0], [np.nan, 0])


def test_a_portfolio_has_a_figure_of_its_es(results):
    assert (results.figures / f"es_{file_stem(PORTFOLIO)}_cmcs_day10.png").is_file()
