"""From a YAML file, or the name of a bundled study, to checked settings."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import yaml
from pydantic import ValidationError

from tailset.core.errors import StudyError
from tailset.core.hints import nearest_or_all
from tailset.study.schema import Study

_PACKAGE = Path(__file__).resolve().parents[1]
#: The folder of the Snakefile: inside the package once installed, else the checkout.
BUNDLE = _PACKAGE / "bundle" if (_PACKAGE / "bundle").is_dir() else _PACKAGE.parents[1]
TEMPLATE = BUNDLE / "workflow" / "studies" / "template.yaml"
BUNDLED_STUDIES = {
    "sample": BUNDLE / "config.yaml",
    **{
        name: BUNDLE / "workflow" / "studies" / f"{name}.yaml"
        for name in ("paper", "simulation", "desk", "fund", "multi-asset")
    },
}

#: A study's file, a bundled study's name, or the settings themselves.
Source = str | Path | Mapping[str, Any]


class _TextLoader(yaml.SafeLoader):
    """Leaves scalars as text for the schema to convert, so the tickers ON and 0700 survive."""

    def construct_mapping(self, node: yaml.MappingNode, deep: bool = False) -> dict[Any, Any]:
        seen = set()
        for key, _ in node.value:
            if isinstance(key, yaml.ScalarNode) and key.value in seen:
                raise yaml.MarkedYAMLError(
                    problem=f"the key '{key.value}' is given twice", problem_mark=key.start_mark
                )
            seen.add(str(key.value))
        return super().construct_mapping(node, deep)


for _tag in ("bool", "int", "float", "timestamp", "value"):
    _TextLoader.add_constructor(f"tag:yaml.org,2002:{_tag}", lambda _, node: node.value)


def load_study(sources: Sequence[Source], overrides: Mapping[str, Any] | None = None) -> Study:
    """Read files, bundled names or mappings, the later over the earlier, then apply `overrides`.

    Paths are relative to the first file, or to the working directory if it is none.
    """
    settings: dict[str, Any] = {}
    for source in sources:
        settings = _merge(settings, _read(source))
    settings = _merge(settings, overrides or {})
    first = sources[0]
    is_file = not isinstance(first, Mapping) and str(first) not in BUNDLED_STUDIES
    folder = Path(str(first)).absolute().parent if is_file else Path.cwd()
    return validate(settings, folder, label_of(sources[-1]))


def label_of(source: Source) -> str:
    """What a message calls a study."""
    return "the study" if isinstance(source, Mapping) else str(source)


def validate(settings: Mapping[str, Any], folder: Path, label: str) -> Study:
    """Checked settings, with paths relative to `folder`. An error starts with `label`."""
    try:
        return Study.model_validate(settings, context={"folder": folder})
    except ValidationError as error:
        raise StudyError(f"{label}: {_explain(error)}") from None


def _parse(source: str | Path) -> dict[str, Any]:
    path = BUNDLED_STUDIES.get(str(source), Path(source))
    try:
        settings = yaml.load(path.read_bytes(), _TextLoader)
    except (FileNotFoundError, IsADirectoryError, NotADirectoryError):
        names = ", ".join(BUNDLED_STUDIES)
        raise StudyError(
            f"{source}: no such study. Give a YAML file, a price file, or one of {names}."
        ) from None
    except OSError as error:
        raise StudyError(
            f"{source}: cannot be read ({error.strerror}). Check its permissions."
        ) from None
    except yaml.MarkedYAMLError as error:
        line = f", line {error.problem_mark.line + 1}" if error.problem_mark else ""
        raise StudyError(f"{source}{line}: not valid YAML: {error.problem}.") from None
    except yaml.YAMLError:
        raise StudyError(f"{source}: not readable as text. Save it as UTF-8.") from None
    if not isinstance(settings, dict):
        raise StudyError(
            f"{source}: this is not a study, which has lines of the form `key: value`. "
            "`tailset init` writes one."
        )
    if str(source) in BUNDLED_STUDIES:
        return dict(_with_bundled_files(settings, path.parent))
    return settings


def _with_bundled_files(value: Any, folder: Path) -> Any:
    """A bundled study brings its own files, wherever it is run. They lie in folders beside it."""
    if isinstance(value, dict):
        return {key: _with_bundled_files(inner, folder) for key, inner in value.items()}
    if isinstance(value, list):
        return [_with_bundled_files(inner, folder) for inner in value]
    if isinstance(value, str) and "/" in value and (folder / value).exists():
        return str(folder / value)
    return value


def _read(source: Source) -> dict[str, Any]:
    settings = dict(source) if isinstance(source, Mapping) else _parse(source)
    base = settings.pop("extends", None)
    if base is None:
        return settings
    if str(base) not in BUNDLED_STUDIES:
        hint = nearest_or_all(str(base), BUNDLED_STUDIES)
        raise StudyError(f"{label_of(source)}: extends: '{base}' is not a bundled study. {hint}")
    # Whole keys are replaced, so that nothing of the base lingers inside the user's.
    inherited = _read(base) | {"title": ""}
    if base == "sample":
        # Studies that extend the sample for its data keep the selectors that they always had.
        del inherited["recipe"]
    return inherited | settings


def _merge(base: Mapping[str, Any], over: Mapping[str, Any]) -> dict[str, Any]:
    merged = dict(base)
    for key, value in over.items():
        nested = isinstance(value, Mapping) and isinstance(merged.get(key), Mapping)
        merged[key] = _merge(merged[key], value) if nested else value
    return merged


def _explain(error: ValidationError) -> str:
    """The first mistake as `key: cause`; for a key of several types, its most specific reading."""
    problems = error.errors()
    first_key = problems[0]["loc"][:1]
    readings = [problem for problem in problems if problem["loc"][:1] == first_key]
    problem = max(readings, key=lambda reading: len(reading["loc"]))
    key = ""
    for part in problem["loc"]:
        if isinstance(part, int):
            key += f"[{part + 1}]"
        elif part.isidentifier() and part not in ("date", "int", "str"):
            key += f".{part}"
    if problem["type"] == "value_error":
        cause = str(problem["ctx"]["error"])
    elif problem["type"] == "missing":
        cause = "missing; add it"
    elif problem["type"].startswith("date"):
        cause = f"{problem['input']!r} is not a date; write it as YYYY-MM-DD"
    else:
        cause = f"{problem['msg'].replace('Input should', 'should')}, not {problem['input']!r}"
    return f"{key.lstrip('.')}: {cause}" if key else cause
