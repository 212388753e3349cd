import shutil

import pytest

from tests.support import run_study, small_study


@pytest.fixture(scope="module")
def finished(tmp_path_factory):
    """A small study's settings and its finished results. Tests must not change them."""
    folder = tmp_path_factory.mktemp("study")
    settings = small_study(folder, selectors=["cmcs", "cmcs-pooled", "dfc-quarter", "dfc-bartlett"])
    return settings, run_study(settings, folder, "--cores", "8")


@pytest.fixture
def inputs_copy(finished, tmp_path):
    """A folder with that study's files and no results."""
    for path in finished[1].root.parent.glob("*.csv"):
        shutil.copy(path, tmp_path)
    return tmp_path
