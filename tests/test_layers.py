"""Imports point one way. Those inside functions count, and so do those only for type checkers."""

import ast
from graphlib import TopologicalSorter
from importlib.util import resolve_name
from pathlib import Path

import pytest

PACKAGE = "spacy_infctx"
ROOT = Path(__file__).parents[1]

# Each may import those after it. Names on one line may not import each other.
LAYERS = [
    "__main__",
    "cli",
    "factories __init__",
    "pipeline",
    "prepare",
    "correction",
    "examples dictionary explanation",
    "parser",
    "segmenter tagger lemmatizer compounds lm induce teacher",
    "lexicon",
    "rescorer",
    "linear",
    "decode",
    "hpyp",
    "storage",
    "treebank",
    "kernels",
    "models",
    "results console disk starter",
    "settings",
    "errors",
]
DEPTH = {name: depth for depth, layer in enumerate(LAYERS) for name in layer.split()}


def imported_by(path, modules):
    package = ".".join(path.relative_to(ROOT).parent.parts)
    for node in ast.walk(ast.parse(path.read_bytes())):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            source = resolve_name("." * node.level + (node.module or ""), package)
            names = [f"{source}.{alias.name}" for alias in node.names]
            yield from (name if name in modules else source for name in names)


def short(module):
    return module.partition(".")[2] or "__init__"


@pytest.fixture(scope="module")
def imports():
    modules = {
        ".".join(path.relative_to(ROOT).with_suffix("").parts).removesuffix(".__init__"): path
        for path in (ROOT / PACKAGE).rglob("*.py")
    }
    return {
        (short(module), short(imported))
        for module, path in modules.items()
        for imported in imported_by(path, modules)
        if imported in modules
    }


def test_imports_point_down(imports):
    def points_up(*modules):
        importer, imported = (module.partition(".")[0] for module in modules)
        return importer != imported and DEPTH[importer] >= DEPTH[imported]

    assert ("cli.loading", "errors") in imports
    assert sorted(pair for pair in imports if points_up(*pair)) == []


def test_modules_have_no_cycles(imports):
    graph = TopologicalSorter()
    for importer, imported in imports:
        graph.add(importer, imported)
    graph.prepare()
