"""Running the bundled workflow in this process, so that killing it stops the whole run.

Snakemake keeps hold of the streams of its first run, so a process can launch only once.
"""

import os
import sys
from collections.abc import Iterator, Sequence
from contextlib import (
    chdir,
    contextmanager,
    nullcontext,
    redirect_stderr,
    redirect_stdout,
    suppress,
)
from importlib.util import find_spec
from pathlib import Path
from typing import Any

from tailset.archive.lock import FolderLock
from tailset.archive.summary import publish_summary
from tailset.core.errors import StudyError
from tailset.core.machine import usable_cpus
from tailset.runner.attempt import Stop
from tailset.runner.confirmation import require_confirmation
from tailset.runner.ending import failure_of, plain_error, record_failure
from tailset.runner.fork_server import fork_server
from tailset.runner.plan import Plan, complete
from tailset.runner.price_study import holds_prices, is_ours, study_for_prices, study_text
from tailset.runner.progress import following
from tailset.runner.repair import repair_folder
from tailset.storage.files import write_if_changed
from tailset.storage.layout import Layout
from tailset.study.loading import BUNDLE, Source, label_of, load_study
from tailset.study.schema import Study


def run_study(
    source: Source,
    results: Path,
    as_of: str | None = None,
    cores: int | None = None,
    profile: str | None = None,
) -> Study:
    """Bring the results of a study up to date, and return the study as it was run."""
    layout = Layout(results.resolve())
    with _recording_failure(layout, has_lock=False):
        chosen = study_for_prices(Path(str(source)), as_of) if holds_prices(source) else {}
        given = load_study([chosen or source], {"as_of": as_of} if as_of else {})
        study = complete(given, label_of(source))
        lock = FolderLock(layout)
    with lock, _recording_failure(layout, has_lock=True):
        if chosen:
            _write_price_study(layout, chosen)
        launch(Plan(study, layout.root), lock, cores, profile)
        require_confirmation(layout, study)
        publish_summary(layout)
    return study


@contextmanager
def _recording_failure(layout: Layout, has_lock: bool) -> Iterator[None]:
    """Whatever ends a run, a scheduler must not take the last run's summary for this one's."""
    try:
        yield
    except BaseException as raised:
        record_failure(layout, plain_error(raised), has_lock)
        raise


def _write_price_study(layout: Layout, settings: dict[str, Any]) -> None:
    """Under the first name that holds no study of the user's."""
    names = (layout.root / "study.yaml", layout.root / "study.used.yaml")
    path = next((name for name in names if is_ours(name)), layout.work("study.yaml"))
    write_if_changed(path, study_text(settings))
    print(f"The study for these prices is written to {path}.", file=sys.stderr)


def launch(
    plan: Plan,
    lock: FolderLock,
    cores: int | None,
    profile: str | None = None,
    targets: Sequence[str] = (),
) -> None:
    """Run the workflow, or as much as the files `targets` need. Raises the failing job's error."""
    layout = Layout(plan.root)
    arguments = [*targets, "--snakefile", str(BUNDLE / "Snakefile")]
    arguments += ["--nolock", "--rerun-incomplete", "--drop-metadata"]
    # Specs make time stamps sufficient, and the greedy scheduler needs no solver.
    arguments += ["--rerun-triggers", "mtime", "--scheduler", "greedy", "--config", "planned=1"]
    arguments += ["--workflow-profile", str(_profile_folder(profile)) if profile else "none"]
    arguments += ["--local-cores" if profile else "--cores", str(cores or usable_cpus())]
    repair_folder(layout)
    lock.recover()
    plan.save()
    _ensure_cache_home(layout)
    with (
        _without_snakemakes_variables(),
        nullcontext() if profile else fork_server(),
        following(layout),
        chdir(plan.root),
    ):
        succeeded = _snakemake(arguments, layout.snakemake_log)
    if not succeeded:
        raise failure_of(layout)
    lock.finished_cleanly()


@contextmanager
def _without_snakemakes_variables() -> Iterator[None]:
    """SNAKEMAKE_PROFILE and its like are meant for the user's other workflows."""
    names = [name for name in os.environ if name.startswith("SNAKEMAKE_")]
    hidden = {name: os.environ.pop(name) for name in names}
    try:
        yield
    finally:
        os.environ.update(hidden)


def _snakemake(arguments: list[str], log_file: Path) -> bool:
    """Run Snakemake with its output in `log_file`. True if it succeeded."""
    # A full disk can fail the log itself, at any point up to its closing.
    with (
        suppress(OSError),
        log_file.open("w", buffering=1) as log,
        redirect_stderr(log),
        redirect_stdout(log),
    ):
        from snakemake.cli import args_to_api, parse_args

        try:
            parser, parsed = parse_args(arguments)
        except SystemExit:  # Only a user's profile can make the arguments wrong.
            reason = log_file.read_text().strip().rpartition("\n")[2]
            raise StudyError(f"--profile: Snakemake refuses it. {reason}") from None
        try:
            return bool(args_to_api(parsed, parser))
        except Stop as stop:
            raise stop.error from None
    return False


def _profile_folder(profile: str) -> Path:
    if profile == "slurm":
        if not find_spec("snakemake_executor_plugin_slurm"):
            raise StudyError("--profile slurm: first install snakemake-executor-plugin-slurm.")
        return BUNDLE / "workflow" / "profiles" / "slurm"
    if not (Path(profile) / "config.yaml").is_file():
        raise StudyError(f"--profile {profile}: give slurm, or a folder with a config.yaml.")
    return Path(profile).resolve()


def _ensure_cache_home(layout: Layout) -> None:
    """Snakemake and matplotlib need a cache folder, and a service account may have no home."""
    cache = Path(os.environ.get("XDG_CACHE_HOME") or Path("~/.cache").expanduser())
    with suppress(OSError):
        cache.mkdir(parents=True, exist_ok=True)
    if not os.access(cache, os.W_OK):
        os.environ["XDG_CACHE_HOME"] = str(layout.work("cache"))
        os.environ["MPLCONFIGDIR"] = str(layout.work("cache/matplotlib"))
