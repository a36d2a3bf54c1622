"""The manual's lists, links and reference."""

import re
import subprocess
import sys
from pathlib import Path

import pytest

import lnox
from lnox.cli import COMMANDS, main
from makers.pages import MANUAL, PAGES, blocks
from makers.support import ROOT


def test_every_page_with_commands_is_followed():
    source = "".join(path.read_text() for path in Path(__file__).parent.glob("test_*.py"))
    for page in PAGES:
        name = page.relative_to(ROOT).as_posix()
        assert not blocks(name) or f'"{name}"' in source, name


def test_paths_in_the_pages_exist():
    named = {
        path
        for page in PAGES
        for path in re.findall(r"\b(?:tests|fortran|python|scripts)/[\w/.-]*\w", page.read_text())
    }
    assert len(named) > 20
    assert not [path for path in named if not (ROOT / path).exists()]


def test_the_reference_is_current():
    page = subprocess.check_output([sys.executable, ROOT / "scripts/write-reference", "--print"], text=True)
    assert page == (ROOT / "docs/reference.md").read_text(), "run scripts/write-reference"
    assert f"version: {lnox.__version__}\n" in (ROOT / "CITATION.cff").read_text()


STEPS = {"fit": "monthly regression scaling efficiency", "satellite": "retrieve efficiency sweep column"}


@pytest.mark.parametrize(
    "command", [f"{name} {step}".strip() for name in COMMANDS for step in STEPS.get(name, "").split() or [""]]
)
def test_every_option_is_found_under_its_command_in_the_reference(command, capsys):
    def section(name):
        return (ROOT / "docs/reference.md").read_text().split(f"## lnox {name}\n")[1].split("\n## ")[0]

    def described(name):
        return re.findall(r"^\| `(?:-\w, )?(--[\w-]+)", section(name), re.MULTILINE)

    with pytest.raises(SystemExit):
        main([*command.split(), "--help-all"])
    in_help = re.findall(r"^  (?:-\w[^,\n]*, )?(--[\w-]+)", capsys.readouterr().out, re.MULTILINE)
    found = ["--help", "--help-all", *described(command)]
    for other, names in re.findall(r"^As for \[`lnox (.*?)`\]\S* (.*)", section(command), re.MULTILINE):
        shared = re.findall(r"--[\w-]+", names)
        assert set(shared) <= set(described(other))
        found += shared
    assert sorted(found) == sorted(in_help)


@pytest.mark.parametrize("contents", ["README.md", "docs/index.md"])
def test_every_page_is_listed(contents):
    text = (ROOT / contents).read_text()
    assert not [page.name for page in MANUAL if page != ROOT / contents and f"{page.name})" not in text]


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for name, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text()):
        target = page.parent / name if name else page
        assert target.exists(), name
        if anchor:
            headings = re.findall(r"^#+ (.*)", target.read_text(), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", text).lower().replace(" ", "-") for text in headings]
