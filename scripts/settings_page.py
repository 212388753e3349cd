"""Write docs/settings.md and the JSON schema: python -m scripts.settings_page"""

import json
from collections.abc import Iterator
from pathlib import Path
from typing import Any, Literal, get_args, get_origin

from pydantic import BaseModel
from pydantic.fields import FieldInfo

from tailset.reading.settings import Reading
from tailset.study.loading import BUNDLED_STUDIES
from tailset.study.schema import Study

PAGE = Path(__file__).resolve().parents[1] / "docs" / "settings.md"
SCHEMA = PAGE.parents[1] / "workflow" / "schemas" / "config.schema.json"
INTRODUCTION = """\
# Study settings

A study is a YAML file with all the settings of a run. `tailset init` writes one to start from.
[The glossary](glossary.md) explains the terms on this page.

- Paths are relative to the study's file.
- A key that you leave out takes its default. An unknown key is refused.
- `extends: sample` starts from a bundled study, here `sample`. Each top-level key of yours replaces
  that study's key completely. The sample's `recipe` is not inherited.
- Names are always read as text, so the tickers `ON` and `0700` need no quotes.

`python -m scripts.settings_page` generates this page from the code. It also writes
[a JSON schema](../workflow/schemas/config.schema.json), with which an editor can check a study.
"""


def parts(annotation: Any) -> Iterator[Any]:
    yield annotation
    for inner in get_args(annotation):
        yield from parts(inner)


def default_of(field: FieldInfo) -> str:
    if field.is_required():
        return "required"
    if isinstance(field.default, list) and len(field.default) > 6:
        return "the paper's 20"
    if field.default in (None, "", [], {}):
        return ""
    as_yaml = str(field.default).replace("'", "").replace("False", "false").replace("True", "true")
    return f"`{as_yaml}`"


def section(heading: str, settings: type[BaseModel], prefix: str) -> Iterator[str]:
    yield f"\n## {heading}\n"
    fields = settings.model_fields
    if settings in Reading.__subclasses__():
        yield "The keys for [reading a file](#reading-a-file) go here too.\n"
        fields = {key: field for key, field in fields.items() if key not in Reading.model_fields}
    yield "| key | default | meaning |\n|---|---|---|"
    nested = {}
    for key, field in fields.items():
        kinds = list(parts(field.annotation))
        words = [word for kind in kinds if get_origin(kind) is Literal for word in get_args(kind)]
        choices = f" Options: {', '.join(f'`{word}`' for word in words)}." if words else ""
        yield f"| `{key}` | {default_of(field)} | {field.description}{choices} |"
        for kind in kinds:
            if get_origin(kind) is None and isinstance(kind, type) and issubclass(kind, BaseModel):
                nested[f"{prefix}{key}"] = kind
    for key, kind in nested.items():
        yield from section(f"`{key}`", kind, f"{key}.")


def settings_page() -> str:
    lines = [*section("Top level", Study, ""), *section("Reading a file", Reading, "")]
    return INTRODUCTION + "\n".join(lines) + "\n"


def json_schema() -> str:
    """The typed settings, and what only a file has: `extends`, and an asset as a bare name."""
    schema = Study.model_json_schema()
    schema["properties"]["extends"] = {
        "description": "The bundled study to start from.",
        "enum": list(BUNDLED_STUDIES),
    }
    for settings in (schema, *schema["$defs"].values()):
        settings["additionalProperties"] = False
    assets = schema["properties"]["assets"]
    assets["items"] = {"anyOf": [{"type": "string"}, assets["items"]]}
    dialect = {"$schema": "https://json-schema.org/draft/2020-12/schema"}
    # A benchmark's name tells an asset from a file, and the schema sees text in both.
    return json.dumps(dialect | schema, indent=1).replace('"oneOf"', '"anyOf"') + "\n"


if __name__ == "__main__":
    PAGE.write_text(settings_page())
    SCHEMA.write_text(json_schema())
