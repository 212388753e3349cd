import io
from types import SimpleNamespace

import pandas as pd
import pytest

from tailset.core.errors import DataError
from tailset.holdings.reader import read_holdings
from tailset.holdings.term_checks import with_checked_terms
from tailset.study.portfolios import Portfolio

BOOK = """\
date,asset,type,quantity,price,multiplier,currency,coupon,maturity,spread,underlying,right,strike,expiry,volatility,factor,delta,risk_class,Desk
2021-03-01,KO,,100,50,,USD,,,,,,,,,,,equity,Macro
2021-03-01,KO,option,-10,2.5,100,USD,,,,KO,put,45,2021-09-17,vix,,,,Macro
2021-03-01,Note,bond,1000000,98.5,,USD,2.5,2030-05-15,baa,,,,,,,,,Rates
2021-03-01,Oil,future,-3,,1000,USD,,,,BP.L,,,,,,,commodity,
2021-03-01,Hedge,forward,-500000,,,EUR,,2021-12-01,,,,1.2,,,,,,
2021-03-01,Swap,sensitivity,,,,USD,,,,,,,,,USD 10Y,-850,,Rates
"""
STUDY = SimpleNamespace(
    factors=[SimpleNamespace(name="vix"), SimpleNamespace(name="baa")],
    curves=[SimpleNamespace(name="UST", currency="USD")],
)
NAMES = {"KO": "KO", "BP": "BP", "BP.L": "BP"}


@pytest.fixture
def lots(tmp_path):
    def lots(source, **keys):
        if isinstance(source, str):
            (tmp_path / "book.csv").write_text(source)
            source = tmp_path / "book.csv"
        portfolio = Portfolio(name="book", positions=source, currency="USD", **keys)
        return with_checked_terms(STUDY, portfolio, read_holdings(portfolio, NAMES).lots, NAMES)

    return lots


def test_every_type_keeps_its_terms(lots):
    book = lots(BOOK, groups=["Desk"]).set_index("asset")
    assert list(book.index) == ["KO", "KO 2021-09-17 put 45", "Note", "Oil", "Hedge", "Swap"]
    assert list(book["type"]) == ["share", "option", "bond", "future", "forward", "sensitivity"]
    assert list(book["quantity"][:5]) == [100, -10, 1e6, -3, -5e5]
    assert book["value"].dropna().to_dict() == {"KO": 5000}
    assert list(book["underlying"]) == ["", "KO", "", "BP", "", ""]
    assert list(book["class_given"]) == [True, False, False, True, False, False]
    assert list(book["group:Desk"]) == ["Macro", "Macro", "Rates", "", "", "Rates"]
    assert list(book.loc["Note", ["price", "coupon", "frequency"]]) == [98.5, 2.5, 2]
    assert list(book.loc["Swap", ["factor", "delta", "row"]]) == [
        "USD 10Y",
        -850,
        "book.csv, row 7",
    ]


def test_a_list_reads_as_a_file_does(lots):
    positions = [row.dropna().to_dict() for _, row in pd.read_csv(io.StringIO(BOOK)).iterrows()]
    for position in positions:
        position["groups"] = {"Desk": position.pop("Desk", "")}
    listed, filed = (lots(each, groups=["Desk"]) for each in (positions, BOOK))
    places = ["place", "row"]
    pd.testing.assert_frame_equal(listed.drop(columns=places), filed.drop(columns=places))


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("put,45", "put,", "row 3: 'KO' is an option.*lacks its strike"),
        ("2.5,2030-05-15", ",", "row 4: 'Note' is a bond.*lacks its coupon, maturity"),
        ("BP.L", "BQ.L", "row 5: the underlying 'BQ.L'.*Did you mean 'BP.L'"),
        ("vix", "vxn", "row 3: the volatility 'vxn'.*study's factors"),
        ("98.5,,USD", "98.5,,EUR", "row 4: the bond 'Note' is in EUR"),
        ("2021-09-17", "2021-02-19", "row 3: the option.*ended on 2021-02-19"),
        ("date,", "note,", "must say on which day"),
        ("Oil", "Note", "row 5: an earlier row of 'Note'.*another type"),
        (",EUR,", ",USD,", "row 6: the forward 'Hedge' buys USD"),
        ("sensitivity", "swap", "row 7: this is a swap"),
    ],
)
def test_faulty_terms_are_refused(lots, old, new, message):
    with pytest.raises(DataError, match=message):
        lots(BOOK.replace(old, new), columns={"note": "ignore"})


def test_terms_follow_from_an_occ_symbol_and_from_values(lots):
    book = lots(
        "Date,Symbol,Security Type,Quantity,Market Value,Coupon,Maturity\n"
        "2021-03-01,KO    210917C00052500,Option,-4,-600,,\n"
        "2021-03-01,912828XX1,US Treasury,200000,197000,1.5,2027-02-15\n"
    )
    terms = ["underlying", "right", "strike", "multiplier", "price", "quantity"]
    assert list(book.loc[0, terms]) == ["KO", "call", 52.5, 100, 1.5, -4]
    assert book.loc[0, "expiry"] == pd.Timestamp("2021-09-17")
    assert list(book.loc[1, ["type", "price", "government"]]) == ["bond", 98.5, True]


def test_a_missing_group_is_refused(lots):
    with pytest.raises(DataError, match=r"no column 'Dsek'.*Did you mean 'Desk'"):
        lots(BOOK, groups=["Dsek"])


def test_one_column_of_dates_settles_the_order_of_another(lots):
    text = BOOK.replace("2021-03-01", "15/03/2021").replace("2021-12-01", "01/12/2021")
    assert lots(text).loc[4, "maturity"] == pd.Timestamp("2021-12-01")


def test_one_error_names_the_missing_terms_of_every_type(read):
    with pytest.raises(DataError) as raised:
        read("asset,type,quantity,price\nT32,bond,1000,98\n/ESH23,future,2,4000\n")
    bond, future, remedy = str(raised.value).splitlines()
    assert "row 2: 'T32' is a bond" in bond and "lacks its coupon, maturity" in bond
    assert "row 3: '/ESH23' is a future" in future and "give its `underlying`" in future
    assert "in a column of that name" in remedy


def test_a_dash_is_no_group_but_na_is(read):
    lots = read("asset,value,Region\nKO,1,NA\nXOM,2,--\nBAC,3,n/a\n", groups=["Region"])
    assert list(lots["group:Region"]) == ["NA", "", ""]
