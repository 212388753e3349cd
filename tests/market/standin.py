"""A loopback server that answers as Yahoo Finance, FRED and the World Bank do.

Set a study's `downloads.mirror` to its `url`, and the real clients talk to it:

    with StandIn() as server:
        server.yahoo["KO"] = prices          # a pandas Series indexed by date
        server.faults["KO"] = ["500", "429"] # the next two requests for KO's history fail
"""

import io
import json
import socket
import threading
import time
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from urllib.parse import parse_qs, unquote, urlsplit

import openpyxl
import pandas as pd

ZONE = "America/New_York"
WORKBOOK = "CMO-Historical-Data-Monthly.xlsx"
NOT_FOUND = {"chart": {"result": None, "error": {"code": "Not Found", "description": "No data"}}}
PAGE = b"<!DOCTYPE html>\n<html>\n<body>Please sign in</body>\n</html>\n"


def closed_port_url():
    """A loopback address at which nothing listens: a stand-in for no network."""
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        return f"http://127.0.0.1:{probe.getsockname()[1]}"


def seconds(day, clock):
    return int(pd.Timestamp(f"{day:%Y-%m-%d} {clock}", tz=ZONE).timestamp())


def chart(symbol, adjusted):
    """Yahoo's reply. The plain close differs from the adjusted one, so a mix-up shows."""
    opens = (adjusted.index + pd.Timedelta("9h30min")).tz_localize(ZONE)
    values = [None if pd.isna(value) else float(value) for value in adjusted]
    closes = [None if value is None else value + 5 for value in values]
    last = adjusted.index[-1]
    hours = {"start": seconds(last, "09:30"), "end": seconds(last, "16:00")}
    hours |= {"timezone": "EST", "gmtoffset": -18000}
    return {
        "meta": {
            "symbol": symbol,
            "currency": "USD",
            "instrumentType": "EQUITY",
            "exchangeTimezoneName": ZONE,
            "currentTradingPeriod": dict.fromkeys(("pre", "regular", "post"), hours),
            "validRanges": ["1d", "max"],
        },
        "timestamp": opens.as_unit("s").asi8.tolist(),
        "indicators": {
            "quote": [
                {
                    "open": closes,
                    "high": [close and close * 1.01 for close in closes],
                    "low": [close and close * 0.98 for close in closes],
                    "close": closes,
                    "volume": [1000] * len(closes),
                }
            ],
            "adjclose": [{"adjclose": values}],
        },
    }


def reply(symbol, adjusted):
    """The body that holds a chart. As a fault, it stands in for one request's usual reply."""
    return _body(chart(symbol, adjusted))


def _body(result):
    return json.dumps({"chart": {"result": [result], "error": None}}).encode()


def earnings_page(symbol, stamps):
    """Yahoo's calendar of one symbol, newest first. Without dates it has no table."""
    if not stamps:
        return b"<html><body>We couldn't find any results.</body></html>"
    moments = [pd.Timestamp(stamp, tz=ZONE) for stamp in reversed(stamps)]
    dates = [f"{moment:%B %d, %Y at %I %p %Z}" for moment in moments]
    table = pd.DataFrame({"Symbol": symbol, "Company": "A company", "Earnings Date": dates})
    table[["EPS Estimate", "Reported EPS", "Surprise (%)"]] = "-"
    return f"<html><body>{table.to_html(index=False)}</body></html>".encode()


def pink_sheet(prices, indices, code_row=False):
    """A workbook in the World Bank's layout: with a row of codes as in 2025, or without."""
    book = openpyxl.Workbook()
    book.active.title = "AFOSHEET"
    for title, table in (("Monthly Prices", prices), ("Monthly Indices", indices)):
        sheet = book.create_sheet(title)
        for line in ("World Bank Commodity Price Data", "monthly", "(nominal)"):
            sheet.append([line])
        sheet.append([f"Updated on {prices.index[-1] + pd.DateOffset(months=1):%B 03, %Y}"])
        sheet.append([None, *table.columns])
        sheet.append([None, *["($/mt)"] * table.shape[1]])
        if code_row:
            sheet.append([None, *(f"CODE_{place}" for place in range(table.shape[1]))])
        for month, row in table.iterrows():
            sheet.append([f"{month:%YM%m}", *("…" if pd.isna(value) else value for value in row)])
    book.active = 1
    book["AFOSHEET"].sheet_state = "hidden"
    saved = io.BytesIO()
    book.save(saved)
    return saved.getvalue()


class StandIn(ThreadingHTTPServer):
    """`faults[name]` lists what goes wrong in the next requests for a series or "workbook".

    A fault is an HTTP status, a status and its Retry-After as a pair, "empty", "html", "cut" (less
    than the promised length), "short" (half the body, with a matching length), "hang up", "moved"
    (a redirect to a page), or bytes to send instead. `edits[symbol]` is a function that changes a
    chart in place. `earnings[symbol]` lists times in New York; their faults are under
    "SYMBOL earnings". `asked` lists the series requested, and `times` when.
    """

    def __init__(self):
        super().__init__(("127.0.0.1", 0), _Handler)
        self.url = f"http://127.0.0.1:{self.server_port}"
        self.yahoo, self.fred, self.workbook = {}, {}, None
        self.earnings = {}
        self.page = f'<a href="https://thedocs.worldbank.org/en/doc/new/related/{WORKBOOK}">x</a>'
        self.faults, self.edits, self.asked, self.times = {}, {}, [], []

    def __enter__(self):
        threading.Thread(target=self.serve_forever, args=(0.01,), daemon=True).start()
        return self

    def __exit__(self, *_):
        self.shutdown()
        self.server_close()

    def answer(self, path, query):
        """The name of the series asked for, if any, then the status and the body."""
        if "/v8/finance/chart/" in path:
            symbol = unquote(path.split("/chart/")[1])
            if symbol not in self.yahoo:
                return symbol, 404, json.dumps(NOT_FOUND).encode()
            probe = query.get("range") == ["1d"]
            result = chart(symbol, self.yahoo[symbol].iloc[-1 if probe else 0 :])
            if not probe and symbol in self.edits:
                self.edits[symbol](result)
            return (f"{symbol} probe" if probe else symbol), 200, _body(result)
        if path.endswith("/calendar/earnings"):
            symbol = query["symbol"][0]
            return f"{symbol} earnings", 200, earnings_page(symbol, self.earnings.get(symbol))
        if path.endswith("/fredgraph.csv"):
            series = query["id"][0]
            if series == "DGS10" and series not in self.fred:
                return series, 200, b"observation_date,DGS10\n2019-12-31,1.92\n"
            if series not in self.fred:
                return series, 404, PAGE
            table = self.fred[series].rename(series).rename_axis("observation_date")
            return series, 200, table.to_csv(lineterminator="\n").encode()
        if path.endswith(WORKBOOK) and self.workbook:
            return "workbook", 200, self.workbook
        if path.endswith("/commodity-markets"):
            return None, 200, self.page.encode()
        if path.endswith("/getcrumb"):
            return None, 200, b"crumb"
        return None, 404, b"{}"


class _Handler(BaseHTTPRequestHandler):
    def do_GET(self):
        address = urlsplit(self.path)
        name, status, body = self.server.answer(address.path, parse_qs(address.query))
        if name:
            self.server.asked.append(name)
            self.server.times.append(time.monotonic())
        faults = self.server.faults.get(name)
        fault = faults.pop(0) if faults else ""
        fault, retry_after = fault if isinstance(fault, tuple) else (fault, None)
        if fault == "hang up":
            return
        if fault == "moved":
            status = 301
        elif isinstance(fault, bytes):
            body = fault
        elif fault.isdigit():
            status, body = int(fault), PAGE
        else:
            body = {"empty": b"", "html": PAGE, "short": body[: len(body) // 2]}.get(fault, body)
        self.send_response(status)
        if fault == "moved":
            self.send_header("Location", "/commodity-markets")
        if retry_after:
            self.send_header("Retry-After", retry_after)
        self.send_header("Content-Length", str(len(body) + 1000 * (fault == "cut")))
        self.end_headers()
        self.wfile.write(body)

    def log_message(self, *_):
        pass
