"""The manual's examples run, its links lead somewhere, and its reference is current."""

import json
import re
import shlex
import subprocess
import sys
from pathlib import Path

import jsonschema
import pytest

from bandmarket.readers.documents import read_document
from bandmarket.reports.experiments.compare import cells
from bandmarket.scenario.examples import examples
from docs import generate

ROOT = Path(__file__).parents[2]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]
BLOCK = re.compile(r'^```(\w+)(?: title="([^"]+)")?\n(.*?)^```$', re.MULTILINE | re.DOTALL)


def name_of(page):
    return str(page.relative_to(ROOT))


def has_examples(page):
    return any(kind in ("sh", "python") for kind, _, _ in BLOCK.findall(page.read_text()))


@pytest.mark.parametrize("page", list(filter(has_examples, PAGES)), ids=name_of)
def test_examples_run(page, cli, tmp_path):
    """A titled block is a file; `sh` and `python` blocks are run, and `console` blocks are not."""
    blocks = BLOCK.findall(page.read_text())
    for kind, title, text in blocks:
        if title:
            (tmp_path / title).write_text(text)
        elif kind == "python":
            exec(compile(text, name_of(page), "exec"), {})
        elif kind == "sh":
            for line in text.replace("\\\n", " ").splitlines():
                program, *arguments = shlex.split(line, comments=True)
                if program == "bandmarket":
                    result = cli(*arguments)
                    assert result.status == 0, f"{line}\n{result.err}"
                else:
                    assert program == "python"
                    subprocess.run([sys.executable, *arguments], check=True)
    if page.name == "policy.md":
        assert_answers_are_as_printed(page, tmp_path / "answers" / "compare.json")


def assert_answers_are_as_printed(page, result):
    differences = json.loads(result.read_text())["differences"]
    for figure in ("welfare", "revenue", "traffic_unserved_share", "rate_median_mbps", "hhi"):
        rows = [cells(row) for row in differences if row["figure"] == figure]
        changes = [row[2] + " (within chance)" * (row[4] == "within chance") for row in rows]
        assert " | ".join([*rows[0][:2], *changes]) in page.read_text()


@pytest.mark.parametrize("page", PAGES, ids=name_of)
def test_links_lead_somewhere(page):
    for target in re.findall(r"\]\((?!https?:)([^)\s]+)\)", BLOCK.sub("", page.read_text())):
        file, _, anchor = target.partition("#")
        path = page.parent / file if file else page
        assert path.exists(), target
        if anchor:
            headings = re.findall(r"^#+ (.*)", path.read_text(), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", h.lower()).replace(" ", "-") for h in headings]


def test_the_readme_lists_every_page():
    readme = PAGES[0].read_text()
    assert [name_of(page) for page in PAGES[1:] if name_of(page) not in readme] == []


def test_the_reference_is_current():
    stale = [n for n, text in generate.pages().items() if (generate.FOLDER / n).read_text() != text]
    assert stale == [], "run `make reference`"


def test_editors_accept_the_examples_and_refuse_a_misspelt_key():
    validator = jsonschema.Draft202012Validator(generate.json_schema())
    for path in examples().values():
        validator.validate(read_document(path))
    assert not validator.is_valid({"auction": {"bnads": 3}})
