"""ES_BCBS, against sums worked out by hand."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from tailset.basel.bcbs import es_bcbs


@pytest.mark.parametrize(
    ("days", "square"),
    [(10, 1 + 4 + 2 * 9 + 2 * 16 + 6 * 25), (1, 1 + 10 * 4 + 20 * 9 + 20 * 16 + 60 * 25)],
)
def test_each_horizon_has_its_weight(days, square):
    assert es_bcbs(-np.arange(1.0, 6), days) == pytest.approx(square**0.5)


def test_each_origin_stands_alone_and_a_gap_is_not_skipped():
    figures = es_bcbs(np.array([[-2.0] * 5, [-2, -2, np.nan, -2, -2]]), 10)
    np.testing.assert_allclose(figures, [2 * 12**0.5, np.nan])


@given(st.lists(st.floats(-50, -0.1), min_size=5, max_size=5), st.floats(0.01, 100))
def test_it_scales_with_es_and_lies_between_its_extremes(es, factor):
    es = np.array(es)
    assert es_bcbs(factor * es, 10) == pytest.approx(factor * es_bcbs(es, 10))
    assert -es.max() - 1e-9 <= es_bcbs(es, 10) / 12**0.5 <= -es.min() + 1e-9
