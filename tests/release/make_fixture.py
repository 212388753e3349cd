"""Makes a release's fixture. From the checkout: python -m tests.release.make_fixture 0.2 TAILSET

TAILSET is the `tailset` command of that release. It runs a small study in /srv/risk, on made-up
series that the stand-in serves. The folder is packed without its logs and compiled templates,
which name the place where tailset is installed.
"""

import shutil
import subprocess
import sys
import tarfile
from pathlib import Path

import pandas as pd
import yaml

from tests.market.staging import walk
from tests.market.standin import StandIn

FOLDER = Path("/srv/risk")
COMMITS = {"0.1": "97f70be", "0.2": "873b31a"}
AS_OF = "2009-12-30"
PRICES = {
    symbol: walk(first="2008-01-01", last="2009-12-31", seed=seed)
    for seed, symbol in enumerate(("AAA", "BBB"))
}
# A fall every week from September on gives the backtests enough breaches for every test.
_FALLS = PRICES["AAA"]["2009-09-02"::6].index
PRICES["AAA"] *= 0.955 ** PRICES["AAA"].index.isin(_FALLS).cumsum()
RATE = walk(first="2008-01-01", last="2009-12-31", seed=2)
STUDY = {
    "prices": {"source": "yahoo"},
    "assets": list(PRICES),
    "portfolios": [{"name": "book", "positions": "holdings.csv"}],
    "factors": [{"name": "rate", "liquidity_horizon": 10, "source": "fred", "series": "RATE"}],
    "stress": {
        "days": 60,
        "min_days": 20,
        "periods": [
            {"liquidity_horizon": horizon, "start": "2009-06-01", "end": "2009-08-31"}
            for horizon in (20, 40, 60, 120)
        ],
    },
    "testing_start": "2009-05-01",
    "evaluation": {"start": "2009-09-01"},
    "models": ["hs-250", "riskmetrics-250", "garch-normal-250"],
    "targets": ["day1"],
    "selectors": ["cmcs"],
    "cmcs": {"replications": 100},
}

# The release 0.2 runs four nights, so that the first two are packed. Its book is in euros, holds
# dollar shares and cash in both currencies, and trades on the third night.
NIGHTS = ("2009-12-24", "2009-12-28", "2009-12-29", AS_OF)
DOLLARS_PER_EURO = (walk(first="2008-01-01", last="2009-12-31", seed=3) / 75).round(4)
DATED_BOOK = """date,asset,value,currency
2009-09-01,AAA,1000,USD
2009-09-01,BBB,-400,USD
2009-09-01,Cash EUR,300,EUR
2009-12-29,AAA,700,USD
2009-12-29,BBB,500,USD
2009-12-29,Cash USD,-600,USD
2009-12-29,Cash EUR,300,EUR
"""
STUDY_IN_EUROS = STUDY | {
    "portfolios": [{"name": "book", "positions": "holdings.csv", "currency": "EUR"}],
    "exchange_rates": [{"pair": "EURUSD", "source": "fred", "series": "EURO"}],
}
TRADES = ("--trade", "AAA=-250", "--trade", "BBB=100")


def fixture_of(release):
    return Path(__file__).with_name(f"{COMMITS[release]}.tar.xz")


def unpacked(release, folder):
    with tarfile.open(fixture_of(release)) as packed:
        packed.extractall(folder, filter="tar")
    return folder / FOLDER.name


def run_nights(tailset, study, nights):
    with StandIn() as server:
        downloads = {"mirror": server.url, "attempts": 1}
        (FOLDER / "study.yaml").write_text(yaml.safe_dump(study | {"downloads": downloads}))
        for night in nights:
            server.yahoo = {symbol: prices[:night] for symbol, prices in PRICES.items()}
            server.fred = {"RATE": RATE[:night], "EURO": DOLLARS_PER_EURO[:night]}
            subprocess.run([tailset, "run", "--as-of", night], cwd=FOLDER, check=True)


def one_night_with_a_fixed_book(tailset):
    holdings = pd.DataFrame({"asset": list(PRICES), "value": [1000, -400]})
    holdings.to_csv(FOLDER / "holdings.csv", index=False)
    run_nights(tailset, STUDY, [AS_OF])


def four_nights_with_a_dated_book(tailset):
    (FOLDER / "holdings.csv").write_text(DATED_BOOK)
    run_nights(tailset, STUDY_IN_EUROS, NIGHTS)
    first, *_, last = sorted((FOLDER / "results" / "runs").glob("2*"))
    questions = {
        "what-if-first.csv": ["what-if", first, *TRADES, "--csv"],
        "what-if-last.csv": ["what-if", last, *TRADES, "--csv"],
    }
    for name, arguments in questions.items():
        (FOLDER / name).write_bytes(subprocess.check_output([tailset, *arguments]))


def without_owner(member):
    return member.replace(uid=0, gid=0, uname="", gname="", deep=False)


def main(release, tailset):
    make = {"0.1": one_night_with_a_fixed_book, "0.2": four_nights_with_a_dated_book}[release]
    FOLDER.mkdir()
    try:
        make(tailset)
        for name in ("logs", ".snakemake", "work/cache"):
            shutil.rmtree(FOLDER / "results" / name, ignore_errors=True)
        with tarfile.open(fixture_of(release), "w:xz", preset=9) as packed:
            packed.add(FOLDER, FOLDER.name, filter=without_owner)
    finally:
        shutil.rmtree(FOLDER)


if __name__ == "__main__":
    main(*sys.argv[1:])
