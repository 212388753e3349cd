import io
import subprocess

import matplotlib
import numpy as np
from matplotlib.image import imread

from tailset.report.figures.heatmaps import SHARE_COLOURS, selection_heatmaps
from tailset.report.figures.sheet import Sheet, label, style
from tailset.report.results import ResultFiles
from tailset.storage.files import read_csv
from tests.report.helpers import NAMES, pdf_text, study_of, tool


def test_every_font_is_embedded(results, simulated):
    paths = [*results.figures.glob("*.pdf"), *simulated[0].figures.glob("*.pdf")]
    assert len(paths) > 5
    for path in paths:
        fonts = subprocess.check_output([tool("pdffonts"), path], text=True).splitlines()[2:]
        assert fonts and all(line.split()[-5] == "yes" for line in fonts), path


def test_a_name_stays_text_and_the_users_style_is_ignored(tmp_path):
    def files():
        with style():
            return list(Sheet(1, label(r"$\alpha$ Łódź 日", 40), ["A note."]).files("figure"))

    plain = files()
    with matplotlib.rc_context({"font.size": 30, "savefig.facecolor": "red"}):
        assert files() == plain
    (tmp_path / "figure.pdf").write_bytes(plain[0].content)
    assert r"$\alpha$ Łódź [U+65E5]" in pdf_text(tmp_path / "figure.pdf")


def test_a_heatmaps_cell_has_the_colour_of_its_share(results):
    reading = ResultFiles(study_of(results), results)
    with style():
        sheet = selection_heatmaps(reading, "cmcs", "day1")
        _, png = sheet.files("figure")
    picture, axes = imread(io.BytesIO(png.content)), sheet.figure.axes[0]
    rows = read_csv(results.table("selection"))
    rows = rows.query("selector == 'cmcs' and target == 'day1' and state == 'UC'")
    # The panel models do not compete under this selector.
    rows = rows[~rows["model"].str.startswith("panel")]
    assert rows["share"].nunique() > 2
    for row in rows.itertuples():
        cell = NAMES.index(row.asset), reading.selection.models.index(row.model)
        x, y = axes.transData.transform(cell).astype(int)
        np.testing.assert_allclose(picture[-y, x, :3], SHARE_COLOURS(row.share)[:3], atol=0.02)
