"""The manual's examples run, in order, and print what it shows."""

import doctest
import inspect
import os
import re
import subprocess
import sysconfig

import pytest

import sca_opt
from tests.support.marks import thorough
from tests.support.networks import ROOT

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def blocks(page):
    return re.findall(r"^```(\w+)\n(.*?)^```", page.read_text("utf-8"), re.DOTALL | re.MULTILINE)


def assert_prints(command, shown):
    path = sysconfig.get_path("scripts") + os.pathsep + os.environ["PATH"]
    done = subprocess.run(
        command, shell=True, capture_output=True, text=True, env=os.environ | {"PATH": path}
    )
    assert (done.returncode, done.stderr) == (0, ""), command
    printed = iter(done.stdout.splitlines())
    for line in shown.splitlines():
        pattern = ".*".join(map(re.escape, line.split("...")))
        assert line == "..." or any(re.fullmatch(pattern, seen) for seen in printed), (
            line,
            done.stdout,
        )


@pytest.fixture
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for name in ("instances", "models"):
        (tmp_path / name).symlink_to(ROOT / name)
    return tmp_path


@pytest.mark.parametrize(
    "page",
    [p for p in PAGES if {"console", "pycon"} & dict(blocks(p)).keys()],
    ids=lambda p: p.name,
)
@thorough
def test_examples(page, folder):
    names = {}
    for language, text in blocks(page):
        if saved_as := re.match(r"# (\S+\.\w+)\n", text):
            (folder / saved_as[1]).write_text(text)
        elif language == "console":
            for example in re.split(r"^\$ ", text, flags=re.MULTILINE)[1:]:
                command, _, shown = example.partition("\n")
                assert_prints(command, shown)
        elif language == "pycon":
            session = doctest.DocTestParser().get_doctest(text, names, page.name, None, 0)
            assert doctest.DocTestRunner().run(session, clear_globs=False).failed == 0
            names = session.globs


def test_the_readme_shows_real_output(folder):
    (_, command), (_, shown), *_ = blocks(PAGES[0])
    assert_prints(command.rpartition(".venv/bin/")[2], shown)


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for target, anchor in re.findall(r"\]\(([^)#]+)#?([^)]*)\)", page.read_text("utf-8")):
        assert (page.parent / target).exists()
        if anchor:
            headings = re.findall(
                r"^#+ (.*)", (page.parent / target).read_text("utf-8"), re.MULTILINE
            )
            assert anchor in [heading.lower().replace(" ", "-") for heading in headings]


def test_the_reference_names_every_public_name_argument_and_key():
    api, files, results = (
        (ROOT / "docs" / f"{n}.md").read_text("utf-8")
        for n in ("api", "instance-files", "commands")
    )
    for name in set(sca_opt.__all__) - {"__version__"}:
        assert f"`{name}" in api
        if inspect.isfunction(function := getattr(sca_opt, name)):
            listed = re.search(rf"`{name}\((.*?)\)`", api)[1].replace("*, ", "")
            assert listed.split(", ") == list(inspect.signature(function).parameters)
    for record in (sca_opt.Corridor, sca_opt.Congestion, sca_opt.Rule):
        assert all(f"`{key}`" in files for key in record.model_fields)
    assert all(f"`{key}`" in results for key in sca_opt.solve(sca_opt.generate("series")).to_dict())
