"""Prints the tables of docs/settings.md from the settings' own defaults and docstrings."""

import json
from collections.abc import Iterator
from typing import Any

from sbuv.streams.settings import Settings

SCHEMA = Settings.model_json_schema()


def tables(name: str, schema: dict[str, Any], defaults: dict[str, Any]) -> Iterator[str]:
    sections = {key: about for key, about in schema["properties"].items() if "$ref" in about}
    if plain := [key for key in schema["properties"] if key not in sections]:
        yield f"\n### {f'`{name}`' if name else 'Top level'}\n"
        yield "| Setting | Default | Meaning |\n|---|---|---|"
        for key in plain:
            default = "none" if defaults[key] is None else f"`{json.dumps(defaults[key])}`"
            yield f"| `{key}` | {default} | {schema['properties'][key]['description']} |"
    for key, about in sections.items():
        inner = SCHEMA["$defs"][about["$ref"].rpartition("/")[2]]
        yield from tables(f"{name}.{key}".lstrip("."), inner, defaults[key])


if __name__ == "__main__":
    print("\n".join(tables("", SCHEMA, Settings.model_construct().model_dump(mode="json"))))
