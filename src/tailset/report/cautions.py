"""Which warnings stand beside the answers, on the first screen and in the terminal."""

from typing import NamedTuple

from tailset.report.finding_kinds import NOTE
from tailset.report.findings import FindingGroup
from tailset.report.results import INVENTED_DATA, ResultFiles
from tailset.report.tables import coverage_sentence
from tailset.report.wording import counted


class Cautions(NamedTuple):
    """`coverage` and `others`, which mentions the warnings that do not lead, may be empty."""

    coverage: str
    leading: list[FindingGroup]
    others: str


def cautions(results: ResultFiles, groups: list[FindingGroup], most: int) -> Cautions:
    """The `most` gravest of the warnings that affect today's figures lead."""
    said_elsewhere = {INVENTED_DATA}
    if results.study.uses_sample:
        said_elsewhere.add("sample-data")
    coverage = ""
    if results.portfolios:
        # A book's own answers say so, if it rests on an invalid test or lacks an asset's prices.
        said_elsewhere.add("indefinite-covariance")
    else:
        coverage = coverage_sentence(results)
        if coverage:
            said_elsewhere.add("not-forecast")
    warnings = [each for each in groups if each.rank != NOTE and each.kind not in said_elsewhere]
    today = [group for group in warnings if group.affects_today]

    sentences = []
    if len(today) > most:
        more = counted(len(today) - most, "more kind")
        sentences.append(f"{more} of warning may affect today's figures.")
    if len(warnings) > len(today):
        there_are = "There are also" if today else "There are"
        sentences.append(f"{there_are} warnings about earlier days or other parts of the study.")
    return Cautions(coverage, today[:most], " ".join(sentences))
