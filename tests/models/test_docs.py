"""The pages that lead from the papers to the code name only what exists."""

import re
from importlib import import_module
from pathlib import Path

import pytest

DOCS = Path(__file__).parents[2] / "docs"


@pytest.mark.parametrize("page", ["methods.md", "retrieval.md"])
def test_every_file_and_function_in_the_table_exists(page):
    table = re.search(r"In `(models\S*)/` \|\n\|[-|]+\n((?:\|.*\n)+)", (DOCS / page).read_text())
    folder, rows = table.groups()
    for row in rows.splitlines():
        for entry in row.split("|")[-2].split(";"):
            file, *functions = re.findall(r"`(.+?)`", entry)
            assert functions, row
            module = import_module(f"sbuv/{folder}/{file}".removesuffix(".py").replace("/", "."))
            for name in functions:
                assert getattr(module, name).__module__ == module.__name__, row


def test_the_example_of_the_retrieval_gives_a_good_result():
    (code,) = re.findall(r"```python\n(.*?)```", (DOCS / "retrieval.md").read_text(), re.DOTALL)
    exec(code, names := {})
    assert names["found"].flags.tolist() == [""]
    assert 220 < names["found"].total_ozone[0] < 300, "as in the tropics"
