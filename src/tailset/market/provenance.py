"""The record of where each series came from."""

from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

import pandas as pd

from tailset.core.findings import Finding
from tailset.market.planning import sample_file
from tailset.market.store import Snapshot
from tailset.reading.price_series import Quotes
from tailset.storage.files import checksum

_INVENTED = {
    sample_file("invented_curve"): "interest rates are",
    sample_file("invented_factors"): "implied volatility and credit spread are",
}


class Provenance:
    """Collects an entry for each series, and what was assumed or noticed in getting it."""

    def __init__(self) -> None:
        self.entries: list[dict[str, object]] = []
        self._findings: list[Finding] = []
        self._checksums: dict[Path, str] = {}

    @property
    def findings(self) -> list[Finding]:
        """A note on a file stands once, however many series it holds."""
        return list(dict.fromkeys(self._findings))

    def add_file(self, name: str, path: Path, source: str = "file") -> None:
        """A file that holds no single series, such as holdings."""
        self.entries.append(
            {"name": name, "source": source, "path": str(path), "sha256": checksum(path)}
        )

    def add_snapshot(self, name: str, source: str, snapshot: Snapshot) -> None:
        """A download that holds no series of values, such as earnings dates."""
        self.entries.append(
            {
                "name": name,
                "source": source,
                "path": str(snapshot.path),
                "sha256": snapshot.sha256,
                "fetched": snapshot.fetched.isoformat(),
            }
        )
        self._add_findings(name, snapshot)

    def add(self, name: str, source: str, quotes: Quotes, snapshot: Snapshot | None) -> None:
        """A series as the study uses it, with its `snapshot` if it was downloaded."""
        path = quotes.path
        if path not in self._checksums:
            self._checksums[path] = snapshot.sha256 if snapshot else checksum(path)
        stated = {"currency": snapshot.currency, "edition": snapshot.edition} if snapshot else {}
        self.entries.append(
            {
                "name": name,
                "source": source,
                "path": str(path),
                "sha256": self._checksums[path],
                "fetched": snapshot.fetched.isoformat() if snapshot else None,
                "first": str(quotes.days[0]),
                "last": str(quotes.days[-1]),
                "rows": len(quotes.days),
                **{key: text for key, text in stated.items() if text},
            }
        )
        self._findings += [Finding("note", path.name, "reading", note) for note in quotes.notes]
        if snapshot:
            self._add_findings(name, snapshot)
        if path in _INVENTED:
            detail = (
                f"The sample's {_INVENTED[path]} invented, not market data. The figures that rest "
                "on them only show how tailset works."
            )
            self._findings.append(Finding("warning", "study", "invented-data", detail))

    def _add_findings(self, name: str, snapshot: Snapshot) -> None:
        for finding in snapshot.findings:
            self._findings.append(replace(finding, subject=finding.subject or name))


class SourcedTable(NamedTuple):
    """A long table of inputs, where its series came from, and all that was noticed in them."""

    table: pd.DataFrame
    provenance: Provenance
    findings: list[Finding]
