"""What reading a large file costs: `python -m benchmarks.reading [--limits]`.

Each figure is that of a whole `tailset inspect` in a process of its own. With `--limits`, files as
large as the limits allow are also read with the address space capped, which takes some minutes.
"""

import os
import resource
import subprocess
import sys
import tempfile
import zipfile
from collections.abc import Callable, Iterable, Iterator
from pathlib import Path
from typing import NamedTuple

import numpy as np

from benchmarks.runs import judge

ASSETS, DAYS, MOST_RATIO = 300, 9_000, 3.0
CAP_BYTES = 2 * 10**9
_COMMAS = str.maketrans(",.", ";,")


class Cost(NamedTuple):
    cpu: float
    megabytes: float
    succeeded: bool


def inspect(path: Path, cap: int | None = None) -> Cost:
    def limit() -> None:
        if cap:
            resource.setrlimit(resource.RLIMIT_AS, (cap, cap))

    command = [sys.executable, "-m", "tailset", "inspect", str(path)]
    process = subprocess.Popen(command, stdout=subprocess.DEVNULL, preexec_fn=limit)
    _, status, usage = os.wait4(process.pid, 0)
    return Cost(usage.ru_utime + usage.ru_stime, usage.ru_maxrss / 1024, status == 0)


def _rows(assets: int, days: int, spelling: str = "{:.4f}") -> Iterator[list[str]]:
    """A header and a row per day. Made lazily, as a child's peak memory starts at its parent's."""
    random = np.random.default_rng(0)
    pool = [spelling.format(price) for price in random.uniform(10, 99, 2**16 + assets)]
    yield ["Date", *(f"A{n}" for n in range(assets))]
    for day in np.busday_offset("1950-01-02", np.arange(days)):
        start = random.integers(2**16)
        yield [str(day), *pool[start : start + assets]]


def _wide(assets: int, days: int, spelling: str = "{:.4f}") -> Iterator[str]:
    return (",".join(row) + "\n" for row in _rows(assets, days, spelling))


def _long(assets: int, days: int, extra: str = "") -> Iterator[str]:
    rows = _rows(assets, days)
    names = next(rows)[1:]
    yield "Date,Ticker,Close" + ",Open,Volume,Shares" * bool(extra) + "\n"
    for day, *prices in rows:
        yield "".join(f"{day},{x},{price}{extra}\n" for x, price in zip(names, prices, strict=True))


def _commas(lines: Iterable[str]) -> Iterator[str]:
    return (line.translate(_COMMAS).replace("_", ".") for line in lines)


def _text(lines: Callable[[], Iterable[str]]) -> Callable[[Path], None]:
    def write(path: Path) -> None:
        with path.open("w", encoding="utf-8") as file:
            file.writelines(lines())

    return write


def _parquet(path: Path) -> None:
    text = path.with_suffix(".csv")
    code = f"import pandas; pandas.read_csv({str(text)!r}).to_parquet({str(path)!r})"
    _text(lambda: _wide(3_000, 9_900, "{:.2f}"))(text)
    subprocess.run([sys.executable, "-c", code], check=True)


def _workbook(path: Path) -> None:
    """Written as bare XML, since a library would take minutes over eight million cells."""
    import openpyxl
    from openpyxl.utils import get_column_letter

    openpyxl.Workbook().save(empty := path.with_suffix(".empty"))
    name, letters = "xl/worksheets/sheet1.xml", [get_column_letter(n + 1) for n in range(901)]
    text = ' t="str"'
    with zipfile.ZipFile(empty) as source, zipfile.ZipFile(path, "w", 8, compresslevel=1) as book:
        for other in set(source.namelist()) - {name}:
            book.writestr(other, source.read(other))
        with book.open(name, "w") as sheet:
            sheet.write(b'<worksheet><dimension ref="A1:AHQ9001"/><sheetData>')
            for n, row in enumerate(_rows(900, DAYS, "{:.2f}"), 1):
                cells = "".join(
                    f'<c r="{x}{n}"{text * (n == 1 or x == "A")}><v>{cell}</v></c>'
                    for x, cell in zip(letters, row, strict=True)
                )
                sheet.write(f'<row r="{n}">{cells}</row>'.encode())
            sheet.write(b"</sheetData></worksheet>")


FORMS = {
    "wide": _text(lambda: _wide(ASSETS, DAYS)),
    "long": _text(lambda: _long(ASSETS, DAYS)),
    "decimal commas": _text(lambda: _commas(_wide(ASSETS, DAYS))),
    "decimal commas, thousands marked": _text(lambda: _commas(_wide(ASSETS, DAYS, "1_0{:.2f}"))),
}
LARGEST = {
    "wide, 30 million cells": _text(lambda: _wide(3_000, 9_900)),
    "decimal commas, thousands marked": _text(lambda: _commas(_wide(3_000, 9_700, "1_0{:.2f}"))),
    "50,000 columns": _text(lambda: _wide(49_990, 590)),
    "long, 5 million rows of 6 cells": _text(lambda: _long(555, DAYS, ",51.2345,1234567,7654321")),
    "Parquet, 30 million cells": _parquet,
    "workbook, 8 million cells": _workbook,
}


def main(limits: bool = False) -> bool:
    """Print each target with its figure, and return whether every file was read."""
    all_read = True
    with tempfile.TemporaryDirectory() as folder:
        path, costs = Path(folder) / "prices", {}
        for form, write in FORMS.items():
            write(path)
            cost = costs[form] = min(inspect(path) for _ in range(3))
            cpu, memory = (cost[n] / costs["wide"][n] for n in range(2))
            all_read &= cost.succeeded
            print(
                f"{ASSETS} x {DAYS:,}, {form}: {cost.cpu:.2f} CPU s, {cost.megabytes:.0f} MB; "
                f"{cpu:.2f} and {memory:.2f} times wide"
            )
            if form != "wide":
                judge(f"Reading {form}, over wide", max(cpu, memory), "<=", MOST_RATIO)
        for form, write in LARGEST.items() if limits else ():
            write(path)
            cost = inspect(path, CAP_BYTES)
            all_read &= cost.succeeded
            print(
                f"{form} ({path.stat().st_size >> 20} MB): {cost.cpu:.0f} CPU s, "
                f"{cost.megabytes:.0f} MB; {'read' if cost.succeeded else 'FAILED'} under 2 GB"
            )
    return all_read


if __name__ == "__main__":
    sys.exit(not main("--limits" in sys.argv))
