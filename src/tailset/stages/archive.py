"""Check that the results are those asked for, and keep them under runs/."""

import shutil
from collections.abc import Collection, Iterator
from contextlib import suppress
from pathlib import Path

from tailset.archive.archive import archive
from tailset.archive.inputs import archived_inputs, sources_of
from tailset.archive.manifest import MANIFEST, is_inside, read_manifest, software
from tailset.archive.runs import latest_run
from tailset.archive.summary import summarise
from tailset.core.errors import ArchiveError
from tailset.runner.confirmation import Request, check_lineage, confirm
from tailset.runner.job import Job
from tailset.runner.user_files import check_unchanged
from tailset.storage.files import checksum, json_text, read_json, write_bytes


def run(job: Job) -> None:
    layout = job.layout
    inputs = [*job.inputs["results"], *job.series_inputs("listed").values()]
    indexes = job.inputs.get("series", ())
    request = Request.of(job.study, read_json(layout.spec(job.name))["spec"]["files"])
    check_unchanged(request.files)
    check_lineage(layout, request, [*inputs, *indexes])

    named = {layout.name_of(path): path for path in inputs}
    results = {name: named[name] for name in named if not name.startswith(("inputs/", "work/"))}
    outputs = {name: checksum(path) for name, path in results.items()}
    # The files per series are large and follow from the inputs, so only their checksums stay.
    for index in indexes:
        outputs |= {entry["file"]: entry["sha256"] for entry in read_json(index).values()}
    manifest = software() | {
        "seed": job.study.seed,
        "settings": request.settings,
        "sources": sources_of(layout, inputs),
        "outputs": outputs,
    }

    def files() -> Iterator[tuple[str, bytes]]:
        yield layout.summary.name, _summary(job, inputs)
        yield from archived_inputs(layout, inputs)
        for name, path in results.items():
            yield name, path.read_bytes()

    _clear_earlier_results(job, outputs)
    folder = archive(layout.runs, manifest, files())
    write_bytes(job.output("manifest"), (folder / MANIFEST).read_bytes())
    confirm(layout, request)


def _summary(job: Job, inputs: Collection[Path]) -> bytes:
    summary = job.study.model_dump(mode="json", include={"title", "as_of"})
    if not job.study.simulation:
        limits = job.layout.table("limits")
        summary |= summarise(job.layout, limits if limits in inputs else None)
    return json_text(summary).encode()


def _clear_earlier_results(job: Job, current: Collection[str]) -> None:
    """Remove only what the run before wrote here. Its tables live on in the archive."""
    layout = job.layout
    if before := latest_run(layout.runs):
        with suppress(ArchiveError):
            for name in read_manifest(before).get("outputs", ()):
                if name not in current and is_inside(name):
                    (layout.root / name).unlink(missing_ok=True)
    in_use = {layout.months("", name).parent for name in job.study.series_names}
    unused = set(layout.work("months").glob("*/")) - in_use
    of_older_versions = map(layout.work, ("previous", "orders", "findings", "cache/templates"))
    for folder in (*unused, *of_older_versions):
        shutil.rmtree(folder, ignore_errors=True)
