"""A study turned into jobs, for the Snakefile to make rules of.

Each job's first input is its *order*: a small file with its settings, a digest of its code and the
checksums of the user's files that it reads. An order is rewritten only when it changes. So reruns
follow content, even where a file's time stamp or Snakemake's own records would mislead.
"""

from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import Any, Self

from tailset.errors import DataError
from tailset.files import checksum, json_text, read_json, write_if_changed
from tailset.layout import Layout
from tailset.market import planning
from tailset.runs.code import code_digest
from tailset.stages.catalogue import module_of, settings_of
from tailset.study.holdings import with_holdings
from tailset.study.loading import validate
from tailset.study.schema import Study

#: The results folder is the workflow's working directory, so no rule ever sees a user's path.
HERE = Layout(Path())


@dataclass(frozen=True)
class Batch:
    label: str
    members: tuple[str, ...]
    of_portfolios: bool

    def files(self, folder: str) -> list[Path]:
        return [HERE.per_asset(folder, name) for name in self.members]


@dataclass(frozen=True)
class Order:
    stage: str
    name: str
    batch: Batch | None

    @property
    def path(self) -> Path:
        return HERE.work(f"orders/{self.name}.json")

    @property
    def log(self) -> Path:
        return HERE.logs / f"{self.name}.log"

    @property
    def findings(self) -> Path:
        return HERE.findings(self.name)

    def part(self, table: str) -> Path:
        """The job's rows of a result table."""
        return HERE.work(f"{table}/{self.name}.parquet")


@dataclass(frozen=True)
class Plan:
    """With `replay`, the inputs of an archived run are in place and only the tables are wanted."""

    study: Study
    root: Path
    replay: bool = False
    orders: dict[str, Order] = field(default_factory=dict)

    @classmethod
    def load(cls, root: Path) -> Self:
        stored = read_json(Layout(root).plan)
        return cls(Study.model_validate(stored["study"]), root, stored["replay"])

    def save(self) -> None:
        write_if_changed(
            Layout(self.root).plan, json_text({"study": self._dumped, "replay": self.replay})
        )

    @cached_property
    def batches(self) -> list[Batch]:
        size, batches = self.study.batch_size, []
        for kind, names in (
            ("", self.study.asset_names),
            ("portfolios_", self.study.portfolio_names),
        ):
            for number, first in enumerate(range(0, len(names), size), 1):
                batches.append(
                    Batch(f"{kind}{number}", tuple(names[first : first + size]), bool(kind))
                )
        return batches

    def order(self, stage: str, batch: Batch | None = None) -> Order:
        """Note that the workflow has this job."""
        name = f"{stage}_{batch.label}" if batch else stage
        return self.orders.setdefault(name, Order(stage, name, batch))

    def needs_download(self, what: planning.What) -> bool:
        return not self.replay and planning.needs_download(self.study, what)

    def write_orders(self, inputs: dict[str, list[str]]) -> None:
        """`inputs` has each job's input files, by the job's name."""
        for order in self.orders.values():
            members = order.batch.members if order.batch else ()
            content = {
                "stage": order.stage,
                "batch": self.study.asset_names if order.stage == "pool" else members,
                "of_portfolios": bool(order.batch and order.batch.of_portfolios),
                "inputs": inputs[order.name],
                "settings": settings_of(order.stage, self._dumped),
                "code": code_digest(module_of(order.stage)),
                "files": {
                    str(path): checksum(path) for path in users_files(self.study, order.stage)
                },
            }
            write_if_changed(self.root / order.path, json_text(content))

    @cached_property
    def _dumped(self) -> dict[str, Any]:
        return self.study.model_dump(mode="json")


def users_files(study: Study, stage: str) -> list[Path]:
    if stage == "prices":
        return planning.input_files(study, "prices")
    if stage == "factors":
        return planning.input_files(study, "factors")
    return study.own_forecasts if stage == "own_forecasts" else []


def complete(study: Study, label: str) -> Study:
    """Settle what a study leaves to its files and to the clock, and check that the files exist."""
    if study.simulation:
        return study
    for stage in ("prices", "factors", "own_forecasts"):
        for path in users_files(study, stage):
            if not path.is_file():
                raise DataError(f"{path}: no such file. Paths are relative to the study's file.")
    settings = study.model_dump()
    settings["assets"] = settings["assets"] or planning.list_assets(study)
    if study.as_of == "latest":
        settings["as_of"] = planning.latest_session(study)
    return with_holdings(validate(settings, Path.cwd(), label))
