"""The reference says what the code has, and the manual's links lead somewhere."""

import inspect
import json
import re
from importlib import import_module

import pytest
import spacy
from manual import ROOT
from spacy.tokens import Doc, Span, Token

import spacy_infctx
from spacy_infctx import factories, treebank
from spacy_infctx.cli import app

PAGES = [ROOT / "README.md", ROOT / "CONTRIBUTING.md", *sorted(ROOT.glob("docs/*.md"))]
REFERENCE = (ROOT / "docs" / "api.md").read_text("utf-8")
FACTORIES = re.findall(r'factory\(\s*"(\w+)"', inspect.getsource(factories))


def rows(heading, text=REFERENCE):
    """For each row of the table under a heading, the code in each of its cells."""
    section = re.split(r"\n#+ ", text.partition(f"# {heading}\n")[2])[0]
    lines = [line for line in section.splitlines() if line.startswith("|")][2:]
    return [[re.findall(r"`([^`]+)`", cell) for cell in line[1:].split(" |")] for line in lines]


def first_cells(heading, text=REFERENCE):
    return [code for row in rows(heading, text) for code in row[0]]


def defaults(factory):
    return dict(spacy.Language.get_factory_meta(factory).default_config)


def assert_signature(code, function):
    """`code` is a name, with any parameters as they are written, but without annotations."""
    if parameters := code.partition("(")[2]:
        own = inspect.signature(function)
        bare = [each.replace(annotation=each.empty) for each in own.parameters.values()]
        found = inspect.Signature([each for each in bare if each.name != "self"])
        assert f"({parameters}" == str(found), code


def test_components_and_their_settings():
    assert sorted(first_cells("Components")) == sorted(FACTORIES)
    shared = {}
    for names, values, *_ in rows("Settings"):
        shared |= zip(names, map(json.loads, values), strict=True)
    teaching = (ROOT / "docs" / "teaching.md").read_text("utf-8")
    own = {names[0]: settings for names, _, settings, _ in rows("Components")}
    own |= {"infctx_parser": shared, "infctx_teacher": first_cells("The teacher", teaching)}
    own["infctx_tagger"] = shared.keys() - {"effort", "dependencies", "context"}
    for factory, settings in own.items():
        assert set(settings) == defaults(factory).keys() - {"scorer"}, factory
    assert shared.items() <= defaults("infctx_parser").items()


def test_methods():
    nlp = spacy.blank("xx")
    for code in first_cells("Methods"):
        owner, _, name = code.partition("(")[0].partition(".")
        assert_signature(code, getattr(nlp.create_pipe(f"infctx_{owner}"), name))


def test_extensions():
    spacy_infctx.register_extensions()
    underscore = spacy.tokens.underscore.Underscore
    found = {
        f"{owner}._.{name}"
        for owner in (kind.__name__.lower() for kind in (Doc, Span, Token))
        for name, (_, _, getter, _) in getattr(underscore, f"{owner}_extensions").items()
        if getattr(getter, "__module__", "").startswith("spacy_infctx")
    }
    assert set(first_cells("Extensions")) == found


def test_functions_and_classes():
    listed = {code.partition("(")[0]: code for code in first_cells("Functions and classes")}
    for name, code in listed.items():
        path, _, last = f"spacy_infctx.{name}".rpartition(".")
        owner = spacy_infctx.Tree if path.endswith(".Tree") else import_module(path)
        assert_signature(code, getattr(owner, last))
    exported = {*spacy_infctx.__all__, *(f"treebank.{name}" for name in treebank.__all__)}
    assert exported - listed.keys() == {"InfctxError", "treebank.Tree"}


def test_registered_functions():
    found = re.findall(r'registry\.\w+\("([\w.]+)"', inspect.getsource(factories))
    assert sorted(first_cells("Registered functions")) == sorted(found)


def test_commands():
    listed = first_cells("The `infctx` command", (ROOT / "docs" / "cli.md").read_text("utf-8"))
    assert sorted(listed) == sorted(command.name for command in app.registered_commands)


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links(page):
    prose = re.sub(r"```.*?```|`[^`\n]*`", "", page.read_text("utf-8"), flags=re.S)
    for target, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", prose):
        file = page.parent / target if target else page
        assert file.exists(), target
        if anchor:
            headings = re.findall(r"^#+ (.+)", file.read_text("utf-8"), re.M)
            anchors = [re.sub(r"[^\w -]", "", one.lower()).replace(" ", "-") for one in headings]
            assert anchor in anchors, f"{target}#{anchor}"
