"""Running the bundled workflow in this process, so that killing it stops the whole run."""

import os
import sys
from contextlib import chdir, nullcontext, redirect_stderr, redirect_stdout, suppress
from importlib.util import find_spec
from pathlib import Path

from tailset.cli.progress import following
from tailset.errors import StudyError
from tailset.files import checksum, read_json
from tailset.layout import Layout
from tailset.machine import usable_cpus
from tailset.runs.archive import latest_run
from tailset.runs.lock import FolderLock
from tailset.stages.outcome import failure_of
from tailset.stages.plan import Plan
from tailset.stages.warm import warm_server
from tailset.study.loading import BUNDLE


def launch(plan: Plan, lock: FolderLock, cores: int | None, profile: str | None = None) -> None:
    """Raises the failing job's error."""
    layout = Layout(plan.root)
    arguments = ["--snakefile", str(BUNDLE / "Snakefile"), "--nolock", "--rerun-incomplete"]
    # Orders make time stamps sufficient, and the greedy scheduler needs no solver.
    arguments += ["--rerun-triggers", "mtime", "--scheduler", "greedy", "--config", "planned=1"]
    if profile:
        arguments += ["--workflow-profile", str(_profile_folder(profile))]
    arguments += ["--local-cores" if profile else "--cores", str(cores or usable_cpus())]
    if not lock.recover():
        _set_aside_edited_tables(layout)
    plan.save()
    if not (run := latest_run(layout.runs)) or not run.is_dir():
        layout.manifest.unlink(missing_ok=True)
    _ensure_cache_home(layout)
    with nullcontext() if profile else warm_server(), following(layout.logs), chdir(plan.root):
        succeeded = _snakemake(arguments, layout.logs / "snakemake.txt")
    if not succeeded:
        raise failure_of(layout)
    lock.finished_cleanly()


def _set_aside_edited_tables(layout: Layout) -> None:
    """A table saved from a spreadsheet would look newer, and be reported and archived as ours."""
    outputs = read_json(layout.manifest)["outputs"] if layout.manifest.is_file() else {}
    for name, digest in outputs.items():
        path = layout.root / name
        if path.suffix != ".parquet" and path.is_file() and checksum(path) != digest:
            kept = path.replace(path.with_stem(f"{path.stem}.edited"))
            print(f"{path} changed since the last run. It is kept as {kept.name}.", file=sys.stderr)


def _snakemake(arguments: list[str], log_file: Path) -> bool:
    # A full disk can fail the log itself, at any point up to its closing.
    with (
        suppress(OSError),
        log_file.open("w", buffering=1) as log,
        redirect_stderr(log),
        redirect_stdout(log),
    ):
        from snakemake.cli import args_to_api, parse_args

        parser, parsed = parse_args(arguments)
        return bool(args_to_api(parsed, parser))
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
