"""What the Snakefile and its rules call. `workflow` is Snakemake's object of that name."""

import math
import os
import re
import shlex
import sys
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any, NamedTuple

from tailset.core.errors import TailsetError
from tailset.core.machine import SCHEDULER_VARIABLE, usable_cpus
from tailset.runner.attempt import Attempt, Stop
from tailset.runner.ending import conclude, failure_of, plain_error, record_failure
from tailset.runner.plan import Plan, complete
from tailset.storage.layout import Layout
from tailset.study.loading import BUNDLE, Source, label_of, load_study

_SCRIPT = shlex.join(["exec", sys.executable, str(BUNDLE / "workflow/scripts/run_stage.py")])
#: `exec` makes the job Snakemake's own child, so that it can tell when Snakemake is gone. It
#: ignores Ctrl-C until it can end without a traceback.
RUN_STAGE = (
    "trap '' INT; "
    + _SCRIPT.replace("{", "{{").replace("}", "}}")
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
        self._workflow = workflow
        self._is_module = not workflow.modifier.is_main_snakefile()
        sources, overrides = _configuration(workflow, config)
        #: `tailset run` has saved its plan in the working directory, and holds the lock.
        self._is_planned = bool(overrides.pop("planned", False))
        folder = str(overrides.pop("results", "." if self._is_planned else "results"))
        root = Path(workflow.modifier.path_modifier.prefix or "", folder).resolve()
        self.workdir = None if _PLAIN_PATH.fullmatch(folder) else root
        self.at = Layout(Path("." if self.workdir else folder))
        #: The user's files that the rules so far read.
        self.user_files: list[Path] = []
        self._layout = Layout(root)
        self._declared: list[_Output] = []
        self._attempt: Attempt | None = None
        with self.stopping_on_error():
            if self._is_planned or not workflow.is_main_process:
                self.plan = Plan.load(root)
            else:
                study = complete(load_study(sources, overrides), label_of(sources[-1]))
                self.plan = Plan(study, root)

    @contextmanager
    def stopping_on_error(self) -> Iterator[None]:
        """End the run on any error. Snakemake would drop a rule whose input function fails, and
        report success if the rule's old outputs are still there."""
        try:
            yield
        except Exception as raised:
            error = plain_error(raised)
            if not self._is_planned:
                self._report(error)
            raise Stop(error) from None

    def spec(
        self, job: str, *keys: str, stage: str = "", files: Iterable[Path] = ()
    ) -> Callable[[Any], str]:
        """A rule's input `spec`: the job reruns when its code, `keys` or user's `files` change.

        `job` is the rule's name, with `_{batch}` if it has that wildcard. `stage` is its module,
        if that has another name.
        """
        files = list(files)
        self.user_files += files
        module = stage or job.removesuffix("_{batch}")
        paths: dict[str, str] = {}

        def path(wildcards: Any) -> str:
            name = job.format(**dict(wildcards.items()))
            if name not in paths:
                preview = None
                if self._workflow.is_main_process:
                    batch = self.plan.batches.get(wildcards.get("batch"), [])
                    with self.stopping_on_error():
                        preview = self._begun().prepare(name, module, keys, batch, files)
                paths[name] = str(preview or self.at.spec(name))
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
        patterns = [output.pattern for output in self._declared if output.kind == kind]
        return list(dict.fromkeys(self.for_batches(*patterns)))

    def gathered(self) -> dict[str, list[str]]:
        """Each gathered table's files of rows."""
        kinds = [output.kind for output in self._declared if output.kind.startswith("rows of ")]
        return {kind.removeprefix("rows of "): self.declared(kind) for kind in dict.fromkeys(kinds)}

    def for_batches(self, *patterns: Path | str, batches: Iterable[str] | None = None) -> list[str]:
        """Each pattern for each of the `batches`, by default all; once if it has no wildcard."""
        labels = list(self.plan.batches if batches is None else batches)
        paths = []
        for pattern in map(str, patterns):
            if "{batch}" in pattern:
                paths += [pattern.replace("{batch}", label) for label in labels]
            else:
                paths.append(pattern)
        return paths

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
        if self._is_planned or self._attempt is None:
            return
        if not succeeded:
            self._report(failure_of(self._layout))
        elif any(job.name == "archive" for job in self._workflow.dag.finished_jobs):
            with self.stopping_on_error():
                self._attempt.publish()
            conclude(self.plan.study, self._layout)

    def _report(self, error: TailsetError) -> None:
        print(f"Error: {error}", file=sys.stderr, flush=True)
        is_trial = self._workflow.output_settings.dryrun or not self._workflow.is_main_process
        if not is_trial:
            has_lock = self._attempt is not None and self._attempt.lock is not None
            record_failure(self._layout, error, has_lock)

    def _on_cluster(self) -> bool:
        # The executor is not known yet while rules are read, but only a cluster's run counts nodes.
        return bool(self._workflow.resource_settings.nodes or not self._workflow.is_main_process)

    def _declare(self, kind: str, path: Path | str) -> str:
        self._declared.append(_Output(kind, str(path)))
        return str(path)

    def _begun(self) -> Attempt:
        """Only when Snakemake asks for a job's inputs is it known whether jobs are to run."""
        if self._attempt is None:
            if self._workflow.executor_plugin is None or self._workflow.dryrun:
                self._attempt = Attempt(self.plan, Path(self._workflow.snakemake_tmp_dir))
            else:
                self._attempt = Attempt(self.plan)
                if not self._is_planned:
                    self._attempt.take_folder()
                owes_summary = not (self._is_planned or self._is_module)
                self._attempt.begin(self.user_files, owes_summary)
        return self._attempt


class _Output(NamedTuple):
    kind: str
    #: Its path, perhaps with the wildcard `batch`.
    pattern: str


class _Configuration(NamedTuple):
    sources: list[Source]
    #: Keys that override the study's, and our own: `results` and `planned`.
    overrides: dict[str, Any]


def _configuration(workflow: Any, config: Mapping[str, Any]) -> _Configuration:
    if workflow.modifier.is_main_snakefile():
        # Snakemake's own merged config reads the ticker ON as True, so the files are read again.
        overrides = dict(workflow.config_settings.config)
        files = workflow.config_settings.configfiles
    else:
        overrides, files = dict(config), []
        is_a_study = "study" not in config and {"prices", "extends", "simulation"} & set(config)
        if is_a_study:
            where = {"results": overrides.pop("results")} if "results" in overrides else {}
            return _Configuration([overrides], where)
    named = [overrides.pop("study")] if "study" in overrides else []
    return _Configuration([*named, *files] or ["sample"], overrides)
