"""Keep the finished run under runs/, and clear away results of an earlier, different study."""

import shutil
from collections.abc import Iterator

from tailset.archive.archive import archive
from tailset.archive.inputs import archived_inputs, sources_of
from tailset.archive.manifest import MANIFEST, recorded_settings, software
from tailset.archive.summary import summarise
from tailset.core.errors import DataError
from tailset.runner.job import Job
from tailset.runner.receipts import written_checksums
from tailset.storage.files import checksum, json_text, read_json, write_bytes, write_json


def run(job: Job) -> None:
    study, layout = job.study, job.layout
    listed = job.series_inputs("listed").values()
    inputs = [*job.inputs["results"], *listed]
    names = {path.relative_to(layout.root).as_posix(): path for path in inputs}
    results = {
        name: path for name, path in names.items() if not name.startswith(("inputs/", "work/"))
    }
    outputs = {name: checksum(path) for name, path in results.items()}
    for name, _ in outputs.items() - written_checksums(layout):
        raise DataError(
            f"{layout.root / name}: changed during the run. Run the same command again."
        )
    # The per-series files are large and follow from the inputs, so only their checksums stay.
    for index in job.inputs.get("series", ()):
        outputs |= {entry["file"]: entry["sha256"] for entry in read_json(index).values()}
    manifest = software() | {
        "seed": study.seed,
        "settings": recorded_settings(study),
        "sources": sources_of(layout, inputs),
        "outputs": outputs,
    }
    summary = study.model_dump(mode="json", include={"title", "as_of"})
    if not study.simulation:
        summary |= summarise(layout)

    def files() -> Iterator[tuple[str, bytes]]:
        yield layout.summary.name, json_text(summary).encode()
        yield from archived_inputs(layout, inputs)
        for name, path in results.items():
            yield name, path.read_bytes()

    folder = archive(layout.runs, manifest, files())
    _clear_earlier_results(job, list(outputs))
    write_bytes(job.output("manifest"), (folder / MANIFEST).read_bytes())


def _clear_earlier_results(job: Job, current: list[str]) -> None:
    """Remove only what an earlier run wrote here. Its tables live on in the archive."""
    record = job.layout.work("results.json")
    for name in set(read_json(record) if record.is_file() else ()) - set(current):
        (job.layout.root / name).unlink(missing_ok=True)
    series = {job.layout.months("", name).parent for name in job.study.series_names}
    unused = set(job.layout.work("months").glob("*/")) - series
    # The other three are working folders of the first release.
    for folder in (*unused, *map(job.layout.work, ("previous", "orders", "findings"))):
        shutil.rmtree(folder, ignore_errors=True)
    write_json(record, current)
