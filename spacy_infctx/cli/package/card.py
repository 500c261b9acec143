"""A package's card: spaCy's usual one, and each source's licence."""

from collections.abc import Mapping
from typing import Any

from spacy.cli.package import generate_readme
from wasabi import MarkdownRenderer

from spacy_infctx.cli.train.credits import sources_in
from spacy_infctx.cli.train.ud import NOT_STATED


def unlicensed(meta: Mapping[str, Any]) -> list[str]:
    """The names of the sources whose licence is not stated, or is so only in part."""
    names = (_name(each) for each in sources_in(meta) if NOT_STATED in _licence(each).lower())
    return list(dict.fromkeys(names))


def card(meta: Mapping[str, Any]) -> str:
    """The card in Markdown, for a package that has this meta."""
    performance = meta.get("performance") or {}
    scores = {
        name: value
        for name, value in performance.items()
        if isinstance(value, int | float) and name != "speed" and not name.endswith("_loss")
    }
    # spaCy would make a link of an empty URL.
    stated = {key: value for key, value in meta.items() if value}
    page = MarkdownRenderer()
    page.add(page.title(1, f"{meta['lang']}_{meta['name']}"))
    page.add(generate_readme(stated | {"performance": scores, "license": _licence(meta)}))
    if not scores:
        page.add(page.title(3, "Accuracy"))
        page.add("No scores were recorded for this pipeline. `infctx train --dev` records them.")
    page.add(page.title(3, "Sources and licences"))
    rows = [
        [_cell(text) for text in (_name(each), each.get("role") or "", _licence(each))]
        for each in sources_in(meta)
    ]
    page.add(page.table(rows, ["Source", "Role", "Licence"]) if rows else "None were recorded.")
    return page.text + "\n"


def _name(source: Mapping[str, Any]) -> str:
    return f"{source.get('name') or 'unnamed'} {source.get('release') or ''}".strip()


def _licence(entry: Mapping[str, Any]) -> str:
    return str(entry.get("license") or "").strip() or NOT_STATED


def _cell(text: str) -> str:
    return " ".join(str(text).split()).replace("|", "\\|")
