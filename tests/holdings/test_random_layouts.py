"""Known books, written in random layouts, give the same book or a refusal: never another book."""

import csv
import random
from collections import Counter

import pytest

from tailset.core.errors import DataError
from tailset.holdings.reader import read_holdings
from tailset.study.portfolios import Portfolio

LAST_DAY = "2022-03-15"
TICKERS = ["ALFA", "BETA", "GAMA", "NA", "TOTL", "ZED-B"]
HEADINGS = {
    "asset": ["Symbol", "Ticker", "Holding Ticker"],
    "quantity": ["Quantity", "Shares", "Qty (Quantity)"],
    "price": ["Price", "Last Price", "Share Price"],
    "value": ["Market Value", "Current Value", "Value (USD)"],
    "kind": ["Asset Class", "Security Type", "Grouping"],
    "date": ["Date", "Trade Date", "tradeday", "Snapshot"],
    "name": ["Description", "Name"],
    "weight": ["Weight (%)", "% of NAV"],
    "level": ["LevelOfDetail"],
    "side": ["Side", "L/S"],
}
# The name, the label and the multiplier of what is no share.
INSTRUMENTS = {
    "option": [("ALFA  220916P00100000", "OPT", 100), ("ALFA", "Equity Option", 100)],
    "bond": [("NOTE27", "Fixed Income", 0.01)],
    "future": [("IDXU2", "Futures", 50)],
}
TRANSACTIONS = [
    ["Trade Date", "Transaction Type", "Symbol", "Shares", "Commission"],
    ["2022-02-15", "Sell", "ALFA", "-50", "1"],
]


def random_book(rng):
    """Rows as dictionaries. No two subsets of their values have the same sum."""
    rows = []
    for place, ticker in enumerate(rng.sample(TICKERS, rng.randint(2, 5))):
        quantity = rng.choice([1, 1, -1]) * 20 * 3**place
        row = {"asset": ticker, "type": "share", "kind": rng.choice(["Equity", "STK"])}
        rows.append(row | {"quantity": quantity, "price": rng.uniform(90, 110), "multiplier": 1})
    if rng.random() < 0.3:
        kind = rng.choice(list(INSTRUMENTS))
        name, label, multiplier = rng.choice(INSTRUMENTS[kind])
        row = {"asset": name, "type": kind, "kind": label, "multiplier": multiplier}
        rows.append(row | {"quantity": 2000, "price": 98.5})
    return [row | {"price": round(row["price"], 2)} for row in rows]


class Layout:
    def __init__(self, rng, book):
        self.rng, self.book = rng, book
        optional = [role for role in HEADINGS if role not in ("asset", "quantity", "price")]
        roles = ["asset", "quantity", "price", *(r for r in optional if rng.random() < 0.5)]
        if book[-1]["type"] != "share" and "kind" not in roles:
            roles.append("kind")
        rng.shuffle(roles)
        self.headings = {role: rng.choice(HEADINGS[role]) for role in roles}
        self.separator = rng.choice(",;\t")
        self.tagged, self.totals, self.split, self.trades = (rng.random() < 0.3 for _ in range(4))

    def number(self, amount):
        text = f"{amount:,.2f}"
        return text.translate(str.maketrans(",.", ".,")) if self.separator == ";" else text

    def cells(self, row, day, share, level):
        quantity = row["quantity"] * share
        price = row["price"] if day == LAST_DAY else row["price"] - 1
        value = quantity * price * row["multiplier"]
        gross = sum(
            abs(each["quantity"]) * each["price"] * each["multiplier"] for each in self.book
        )
        sign = -1 if "side" in self.headings and quantity < 0 else 1
        cells = row | {
            "quantity": self.number(sign * quantity),
            "price": self.number(price),
            "value": self.number(0 if row["type"] == "future" else sign * value),
            "weight": self.number(100 * value / gross),
            "date": day,
            "name": f"{row['asset']} Works Inc",
            "level": level,
            "side": "Short" if quantity < 0 else "Long",
        }
        return [cells[role] for role in self.headings]

    def table(self, rows):
        lines = [("Header", list(self.headings.values()))]
        earlier = [("2022-03-14", 0.5)] if "date" in self.headings else []
        for day, share in [*earlier, (LAST_DAY, 1)]:
            for row in rows:
                lines.append(("Data", self.cells(row, day, share, "SUMMARY")))
                if "level" in self.headings:
                    lines += [("Data", self.cells(row, day, share / 2, "LOT"))] * 2
        if self.totals:
            net = sum(row["quantity"] * row["price"] * row["multiplier"] for row in rows)
            total = {"asset": "Total", "value": self.number(net)}
            lines.append(("Total", [total.get(role, "") for role in self.headings]))
        return [["Open Positions", tag, *line] if self.tagged else line for tag, line in lines]

    def write(self, path):
        lines = [["Positions as of March 15, 2022"], []] if self.rng.random() < 0.5 else []
        if self.split:
            lines += [
                *self.table(self.book[:1]),
                [],
                ["Second account"],
                *self.table(self.book[1:]),
            ]
        else:
            lines += self.table(self.book)
        if self.trades:
            tags = [["Trades", "Header"], ["Trades", "Data"]] if self.tagged else [[], []]
            lines += [[], *(tag + line for tag, line in zip(tags, TRANSACTIONS, strict=True))]
        with path.open("w", newline="", encoding=self.rng.choice(["utf-8", "utf-16"])) as file:
            csv.writer(file, delimiter=self.separator).writerows(lines)


def read_back(path):
    """The latest book, as quantities and values by name and type."""
    lots = read_holdings(Portfolio(name="book", positions=path), TICKERS).lots
    lots = lots[(lots["date"] == lots["date"].max()) | lots["date"].isna()]
    sums = lots.groupby(["asset", "type"])[["quantity", "value"]].sum()
    return {key: list(row) for key, row in sums.iterrows()}


def test_a_book_is_read_right_or_refused(tmp_path, seeds=range(40)):
    outcomes = Counter()
    for seed in seeds:
        rng = random.Random(seed)
        book = random_book(rng)
        Layout(rng, book).write(path := tmp_path / f"{seed}.csv")
        only_shares = book[-1]["type"] == "share"
        try:
            found = read_back(path)
        except DataError:
            outcomes[only_shares, "refused"] += 1
            continue
        outcomes[only_shares, "read"] += 1
        known = {
            (row["asset"], row["type"]): pytest.approx(
                [row["quantity"], row["quantity"] * row["price"] if row["type"] == "share" else 0]
            )
            for row in book
        }
        assert found == known, f"seed {seed}"
    # Refusing everything would pass too, so most books of shares must be read.
    assert outcomes[True, "read"] > 4 * outcomes[True, "refused"]
