"""A study made ready to run: its settings completed, and its series split into batches."""

from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any, Self

from tailset.core.errors import DataError
from tailset.market import planning
from tailset.runner.user_files import check_paths, reading_inputs
from tailset.storage.files import json_text, read_json, write_if_changed
from tailset.storage.layout import Layout
from tailset.study.holdings import with_checked_portfolios
from tailset.study.loading import validate
from tailset.study.schema import Study


@dataclass(frozen=True)
class Plan:
    """With `replay`, the inputs of an archived run are in place and only the tables are wanted."""

    study: Study
    root: Path
    replay: bool = False

    @classmethod
    def load(cls, root: Path) -> Self:
        stored = read_json(Layout(root).plan)
        return cls(Study.model_validate(stored["study"]), root, stored["replay"])

    def save(self) -> None:
        content = json_text({"study": self.settings, "replay": self.replay})
        write_if_changed(Layout(self.root).plan, content)

    @cached_property
    def settings(self) -> dict[str, Any]:
        return self.study.model_dump(mode="json")

    @cached_property
    def asset_batches(self) -> dict[str, list[str]]:
        return self._split("", self.study.asset_names)

    @cached_property
    def portfolio_batches(self) -> dict[str, list[str]]:
        return self._split("portfolios_", self.study.portfolio_names)

    @cached_property
    def batches(self) -> dict[str, list[str]]:
        """The series of each value of the wildcard `batch`: 1, 2, ..., portfolios_1, ..."""
        return self.asset_batches | self.portfolio_batches

    def needs_download(self, what: planning.What) -> bool:
        return not self.replay and planning.needs_download(self.study, what)

    def _split(self, prefix: str, names: list[str]) -> dict[str, list[str]]:
        size = self.study.batch_size
        batches = [names[first : first + size] for first in range(0, len(names), size)]
        return {f"{prefix}{number}": batch for number, batch in enumerate(batches, 1)}


def complete(study: Study, label: str) -> Study:
    """Settle what a study leaves to its files and to the clock, and check that the files exist."""
    if study.simulation:
        return study
    check_paths(study)
    with reading_inputs():
        _require_data_files(study)
        settings = study.model_dump()
        settings["assets"] = settings["assets"] or planning.list_assets(study)
        if study.as_of == "latest":
            settings["as_of"] = planning.latest_session(study)
        return with_checked_portfolios(validate(settings, Path.cwd(), label))


def _require_data_files(study: Study) -> None:
    data = (*planning.input_files(study, "prices"), *planning.input_files(study, "factors"))
    for path in (*data, *study.own_forecasts):
        if not path.is_file():
            raise DataError(f"{path}: no such file. Paths are relative to the study's file.")
