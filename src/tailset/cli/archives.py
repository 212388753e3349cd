"""The commands on archived runs: `verify`, `diff`, `restore` and `prune`."""

from datetime import datetime
from pathlib import Path
from typing import Annotated

import typer

from tailset.core.errors import ArchiveError, StudyError

_RUN = "A folder under runs/, or a results folder for its latest run."


def verify(
    run: Annotated[Path, typer.Argument(help=_RUN)],
    recompute: Annotated[
        bool, typer.Option("--recompute", help="Also compute the tables again, and compare.")
    ] = False,
) -> None:
    """Check an archived run against its checksums."""
    from tailset.archive.manifest import locate, verified_manifest

    run = locate(run)
    manifest = verified_manifest(run)
    print(f"{run}: intact, all {len(manifest['files'])} files match their checksums.")
    if recompute:
        import tempfile

        from tailset.archive.recomputing import compare

        with tempfile.TemporaryDirectory(prefix="tailset-verify-") as folder:
            _replay(run, Path(folder).resolve())
            print(compare(run, Path(folder) / "tables"))


def _replay(run: Path, results: Path) -> None:
    """Derive a run's tables again from its inputs, in a new results folder."""
    from tailset.archive.inputs import restore_inputs
    from tailset.archive.lock import FolderLock
    from tailset.archive.manifest import read_manifest
    from tailset.runner.launch import launch
    from tailset.runner.plan import Plan
    from tailset.storage.layout import Layout
    from tailset.study.loading import validate

    layout = Layout(results)
    restore_inputs(run, layout)
    study = validate(read_manifest(run)["settings"], run, str(run))
    with FolderLock(layout) as lock:
        launch(Plan(study, layout.root, replay=True), lock, cores=None)


def diff(
    old: Annotated[Path, typer.Argument(help=_RUN)], new: Annotated[Path, typer.Argument(help=_RUN)]
) -> None:
    """Say which figures moved between two runs, and what changed behind them."""
    from tailset.archive.difference import differences
    from tailset.archive.manifest import locate
    from tailset.runner.book_runs import book_changes

    old, new = locate(old), locate(new)
    print(f"From {old.name} to {new.name}")
    sections = differences(old, new)
    if lines := book_changes(old, new):
        print("\nWhy the portfolios' figures moved:", *lines, sep="\n  ")
    for heading, lines in sections.items():
        if lines:
            print(f"\n{heading}:", *lines, sep="\n  ")
        else:
            print(f"\n{heading}: no change")


def restore(
    run: Annotated[Path, typer.Argument(help=_RUN)],
    folder: Annotated[Path, typer.Argument(help="A new or empty folder for its files.")],
) -> None:
    """Unpack an archived run into a folder. From a damaged run, unpack the intact files."""
    from tailset.archive import archive
    from tailset.archive.manifest import locate

    run, folder = locate(run), folder.resolve()
    is_empty_folder = folder.is_dir() and not any(folder.iterdir())
    if folder.exists() and not is_empty_folder:
        raise StudyError(f"{folder}: is not an empty folder. Name a new or empty folder.")
    if folder.is_relative_to(run) or (run.parent.name == "runs" and run.parent in folder.parents):
        raise StudyError(f"{folder}: is inside the archive. Name a folder elsewhere.")
    if lost := archive.restore(run, folder):
        heading = f"{run} is damaged. Its intact files are restored to {folder}. These are lost:"
        advice = (
            "Runs share files, so other runs may be damaged too. Check them with `tailset "
            "verify`, and restore the damaged ones from a backup."
        )
        raise ArchiveError("\n  ".join([heading, *lost]) + f"\n{advice}")
    print(f"Restored {run.name} to {folder}. Each file matches its checksum.")


def prune(
    results: Annotated[Path, typer.Argument(help="The results folder.")] = Path("results"),
    keep: Annotated[int | None, typer.Option(min=1, help="Keep this many newest runs.")] = None,
    before: Annotated[
        datetime | None,
        typer.Option(formats=["%Y-%m-%d"], help="Remove only runs made before this day (UTC)."),
    ] = None,
    downloads: Annotated[
        bool, typer.Option("--downloads", help="Remove stored downloads that only older runs used.")
    ] = False,
    dry_run: Annotated[bool, typer.Option("--dry-run", help="Show what would be removed.")] = False,
) -> None:
    """Remove old runs from the archive. The latest always stays."""
    from contextlib import nullcontext

    from tailset.archive import pruning
    from tailset.archive.lock import FolderLock
    from tailset.archive.runs import runs_by_age
    from tailset.storage.layout import Layout

    layout = Layout(results.resolve())
    if not (keep or before or downloads):
        raise StudyError("Say what to remove, with --keep, --before or --downloads.")
    if not runs_by_age(layout.runs):
        raise ArchiveError(f"{results}: has no archived runs. Give the folder that holds runs/.")
    with nullcontext() if dry_run else FolderLock(layout):
        day = before.date() if before else None
        runs = pruning.old_runs(layout.runs, keep, day) if keep or day else []
        snapshots = pruning.old_downloads(layout.runs) if downloads else []
        total = len(runs_by_age(layout.runs))
        if not dry_run:
            pruning.remove(layout.runs, runs, snapshots)
    span = f" ({runs[0].name} to {runs[-1].name})" if runs else ""
    stored = f", and {len(snapshots)} stored downloads" if downloads else ""
    verb = "Would remove" if dry_run else "Removed"
    print(f"{verb} {len(runs)} of {total} runs{span}{stored}.")
