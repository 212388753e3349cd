"""What the Snakefile and its rules call. `workflow` is Snakemake's object of that name."""

import math
import os
import re
import shlex
import sys
from collections.abc import Callable, Iterable, Mapping
from pathlib import Path
from typing import Any, NoReturn

from tailset.archive.archive import latest_run
from tailset.archive.lock import FolderLock
from tailset.core.errors import TailsetError
from tailset.core.machine import SCHEDULER_VARIABLE, usable_cpus
from tailset.runner import receipts
from tailset.runner.plan import Plan, complete
from tailset.runner.specs import make_spec, refresh_spec
from tailset.storage.layout import Layout
from tailset.study.loading import BUNDLE, label_of, load_study

#: `exec` makes the job Snakemake's own child, so that it can tell when Snakemake is gone. It
#: ignores Ctrl-C until it can end without a traceback.
RUN_STAGE = (
    "trap '' INT; "
    + shlex.join(["exec", sys.executable, str(BUNDLE / "workflow" / "scripts" / "run_stage.py")])
    .replace("{", "{{")
    .replace("}", "}}")
    + " {threads} {params.paths:q} > {log:q} 2>&1"
)
_CLUSTER_THREADS = 4
# With so many, the last job of a stage leaves the other processors idle only briefly.
_JOBS_PER_PROCESSOR = 4
_PLAIN_PATH = re.compile(r"[\w/][\w ./-]*|\.[\w ./-]*")


def named_paths(wildcards: Any, input: Any, output: Any) -> list[str]:
    """A rule's files as its script's arguments: input.NAME=PATH and output.NAME=PATH."""
    return [
        f"{side}.{name}={path}"
        for side, files in (("input", input), ("output", output))
        for name, paths in files.items()
        for path in ([paths] if isinstance(paths, str) else paths)
    ]


class Flow:
    """One reading of the Snakefile: the plan, where its files go, and what its rules declare.

    `at` gives the paths for the rules. If the results folder has a name that Snakemake would take
    for a pattern, it becomes the `workdir`, and no rule sees it.
    """

    def __init__(self, workflow: Any, config: Mapping[str, Any]) -> None:
        os.environ[SCHEDULER_VARIABLE] = str(os.getpid())
        self._workflow, self._begun = workflow, False
        sources, overrides = _configuration(workflow, config)
        #: `tailset run` has saved its plan in the working directory, and holds the lock.
        self._planned = bool(overrides.pop("planned", False))
        folder = str(overrides.pop("results", "." if self._planned else "results"))
        root = Path(workflow.modifier.path_modifier.prefix or "", folder).resolve()
        self.workdir = None if _PLAIN_PATH.fullmatch(folder) else root
        self.at = Layout(Path("." if self.workdir else folder))
        self._declared: list[tuple[str, str]] = []
        if self._planned or not workflow.is_main_process:
            self.plan = Plan.load(root)
            return
        try:
            self.plan = Plan(complete(load_study(sources, overrides), label_of(sources[-1])), root)
        except TailsetError as error:
            _stop(error)

    def spec(
        self, job: str, *keys: str, stage: str = "", files: Iterable[Path] = ()
    ) -> Callable[[Any], str]:
        """A rule's input `spec`: the job reruns when its code, `keys` or user's `files` change.

        `job` is the rule's name, with `_{batch}` if it has that wildcard. `stage` is its module,
        if that has another name.
        """
        paths: dict[str, str] = {}

        def path(wildcards: Any) -> str:
            name = job.format(**dict(wildcards.items()))
            if name not in paths:
                paths[name] = str(self.at.spec(name))
                if self._workflow.is_main_process:
                    batch = self.plan.batches.get(wildcards.get("batch"), [])
                    module = stage or job.removesuffix("_{batch}")
                    spec, preview = make_spec(self.plan, module, keys, batch, files), self._begin()
                    written = refresh_spec(Layout(self.plan.root), name, spec, preview)
                    paths[name] = str(written) if preview and written else paths[name]
            return paths[name]

        return path

    def result(self, path: Path | str) -> str:
        """Declare an output that is a result: the report may read it, and the archive keeps it."""
        return self._declare("results", path)

    def table(self, name: str) -> str:
        """Declare a result table."""
        return self.result(self.at.table(name))

    def series(self, folder: str) -> str:
        """Declare a result file per series. The output itself is the batch's index of them."""
        return self._declare("series", self.at.index(folder))

    def listed(self, name: str) -> str:
        """Declare result files that only the job can name. The output itself is their index."""
        return self._declare("listed", str(self.at.index(name)).replace("{batch}", "all"))

    def rows(self, table: str, job: str) -> str:
        """Declare a job's rows of a table that the rule `tables` gathers."""
        return self._declare(f"rows of {table}", self.at.work(f"rows/{table}/{job}.parquet"))

    def declared(self, kind: str) -> list[str]:
        """The `results`, `series` or `listed` files of the rules so far."""
        paths = (path for own, path in self._declared if own == kind)
        return list(dict.fromkeys(self.for_batches(*paths)))

    def gathered(self) -> dict[str, list[str]]:
        """Each gathered table's files of rows."""
        kinds = dict.fromkeys(kind for kind, _ in self._declared if kind.startswith("rows of "))
        return {kind.removeprefix("rows of "): self.declared(kind) for kind in kinds}

    def for_batches(self, *patterns: Path | str, batches: Iterable[str] | None = None) -> list[str]:
        labels = list(self.plan.batches if batches is None else batches)
        return [
            str(pattern).replace("{batch}", label)
            for pattern in patterns
            for label in (labels if "{batch}" in str(pattern) else [""])
        ]

    def threads(self, parallel: int = 1) -> int:
        """What a job that can keep `parallel` processors busy should reserve.

        With more cores asked for than there are processors, a job reserves its true share of them,
        so that no more work starts than the machine can run.
        """
        if self._on_cluster():
            return min(parallel, _CLUSTER_THREADS)
        cores = int(self._workflow.resource_settings.cores or 1)
        return min(cores, parallel * max(1, cores // usable_cpus()))

    def batch_threads(self, wildcards: Any) -> int:
        """Threads often wait for the interpreter, so many batches had better run side by side."""
        series = len(self.plan.batches[wildcards.batch])
        share = math.ceil(_JOBS_PER_PROCESSOR * usable_cpus() / len(self.plan.asset_batches))
        return self.threads(series if self._on_cluster() else min(series, share))

    def finish(self, succeeded: bool) -> None:
        """End a plain snakemake run as `tailset run` ends."""
        from tailset.archive.summary import publish_summary
        from tailset.runner.ending import conclude, failure_of

        layout = Layout(self.plan.root)
        if self._planned:
            return
        if not succeeded:
            print(f"\nError: {failure_of(layout)}", file=sys.stderr)
        elif any(job.name == "archive" for job in self._workflow.dag.finished_jobs):
            publish_summary(layout)
            conclude(self.plan.study, layout)

    def _on_cluster(self) -> bool:
        # The executor is not known yet while rules are read, but only a cluster's run counts nodes.
        return bool(self._workflow.resource_settings.nodes or not self._workflow.is_main_process)

    def _declare(self, kind: str, path: Path | str) -> str:
        self._declared.append((kind, str(path)))
        return str(path)

    def _begin(self) -> Path | None:
        """Take the results folder, once jobs are really to run; else give a folder for previews."""
        if self._workflow.executor_plugin is None or self._workflow.dryrun:
            return Path(self._workflow.snakemake_tmp_dir)
        if not self._begun:
            self._begun, layout = True, Layout(self.plan.root)
            try:
                if not self._planned:
                    FolderLock(layout)
            except TailsetError as error:
                _stop(error)
            self.plan.save()
            receipts.set_aside(layout, receipts.altered_before_receipts(layout))
            layout.receipts.mkdir(exist_ok=True)
            for what in ("prices", "factors"):
                if layout.downloads(what).is_file():
                    from tailset.market.store import forget_if_unsettled

                    forget_if_unsettled(layout.downloads(what))
            if not (run := latest_run(layout.runs)) or not run.is_dir():
                layout.manifest.unlink(missing_ok=True)
        return None


def _configuration(workflow: Any, config: Mapping[str, Any]) -> tuple[list[Any], dict[str, Any]]:
    """The study's sources, and the keys that override them."""
    if workflow.modifier.is_main_snakefile():
        # Snakemake's own merged config reads the ticker ON as True, so the files are read again.
        overrides, files = (
            dict(workflow.config_settings.config),
            workflow.config_settings.configfiles,
        )
    else:
        overrides, files = dict(config), []
        if "study" not in config and {"prices", "extends", "simulation"} & set(config):
            where = {"results": overrides.pop("results")} if "results" in overrides else {}
            return [overrides], where
    named = [overrides.pop("study")] if "study" in overrides else []
    return [*named, *files] or ["sample"], overrides


def _stop(error: TailsetError) -> NoReturn:
    # No job has started, and Snakemake would wrap any exception in a traceback.
    print(f"Error: {error}", file=sys.stderr, flush=True)
    os._exit(error.exit_code)
