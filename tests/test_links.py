"""The README and the manual refer only to pages, headings and files that exist."""

import re
from collections import Counter
from pathlib import Path
from urllib.parse import unquote, urlsplit

import pytest

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]
SOURCE_FOLDERS = ("api/", "models/", "streams/", "schemas/", "tests/", "scripts/", "benchmarks/")

each_page = pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)


def prose(page):
    """Return a page's text without its fenced blocks of code."""
    return re.sub(r"^ *```.*?^ *```", "", page.read_text("utf-8"), flags=re.M | re.S)


def anchors(page):
    """Return the anchors that GitHub gives to a page's headings. It numbers a repeated one."""
    seen, found = Counter(), set()
    for heading in re.findall(r"^#+ +(.*\S)", prose(page), re.M):
        text = re.sub(r"\[([^]]*)\]\([^)]*\)", r"\1", heading)
        name = re.sub(r"[^\w -]", "", text.lower()).replace(" ", "-")
        found.add(f"{name}-{seen[name]}" if seen[name] else name)
        seen[name] += 1
    return found


def broken_links(page):
    """Return the relative links and pictures whose file or heading does not exist."""
    text = re.sub(r"`[^`]*`", "", prose(page))
    inline = re.findall(r"\]\(([^)\s]+)[^)]*\)", text)
    by_reference = re.findall(r"^\[[^]^]+\]: +(\S+)", text, re.M)
    broken = []
    for link in inline + by_reference:
        parts = urlsplit(link)
        if parts.scheme:
            continue
        target, anchor = page.parent / unquote(parts.path or page.name), unquote(parts.fragment)
        if not target.exists() or (
            anchor and target.suffix == ".md" and anchor not in anchors(target)
        ):
            broken.append(link)
    return broken


def missing_paths(page, root):
    """Return the paths in backticks that name nothing. A pattern with * must match something."""
    words = [word for span in re.findall(r"`([^`]+)`", prose(page)) for word in span.split()]
    paths = [word.partition(":")[0] for word in words if word.startswith(SOURCE_FOLDERS)]
    return [path for path in paths if not any(root.glob(path))]


@each_page
def test_every_relative_link_leads_to_a_file_and_heading(page):
    assert broken_links(page) == []


@each_page
def test_every_path_in_backticks_exists(page):
    assert missing_paths(page, ROOT) == []


def test_the_readme_links_to_every_page():
    linked = set(re.findall(r"\]\(docs/([\w-]+\.md)", prose(ROOT / "README.md")))
    assert linked == {page.name for page in PAGES[1:]}


def test_broken_links_are_found(tmp_path):
    (tmp_path / "other.md").write_text("# The `sbuv` way: 48-hour\n## A\n## A\n```\n# Code\n```\n")
    good = ["other.md", "other.md#the-sbuv-way-48-hour", "other.md#a-1", "#top", "https://a.test/b"]
    bad = ["gone.md", "other.md#a-2", "other.md#code", "#a"]
    links = "".join(f"[two\nlines]({link})\n" for link in good + bad)
    page = tmp_path / "page.md"
    page.write_text(f"# Top\n{links}![picture](gone.png) `f[0](x)`\n\n[name]: lost.md\n")
    assert broken_links(page) == [*bad, "gone.png", "lost.md"]


def test_missing_paths_are_found(tmp_path):
    (tmp_path / "tests").mkdir()
    (tmp_path / "tests/test_a.py").touch()
    page = tmp_path / "page.md"
    page.write_text(
        "`tests/`, `tests/test_*.py`, `tests/test_a.py::test_b` and `other/gone.py` are accepted.\n"
        "`models/gone.py`, `tests/*.txt` and `pytest -s tests/gone` are not.\n"
    )
    assert missing_paths(page, tmp_path) == ["models/gone.py", "tests/*.txt", "tests/gone"]
