"""The parts of a treebank's sentence that a Doc has no attribute for, kept in `Doc.user_data`.

This is a saved format. A key is ("._.", "infctx_treebank", first character, one past the last),
which spaCy shifts in `Doc.from_docs` and `Span.as_doc`. The value is a JSON object with `check`,
the CRC-32 of the words joined by tabs, and whichever of these the sentence needs:

    coarse, xpos, misc, enhanced   a string for each word
    multiwords                     [start, end, form, misc] for each
    empty_nodes                    CoNLL-U rows
    new_paragraph                  true
    weight                         a number other than 1
    relations                      [index, relation] where `dep_` is ROOT or dep in its place

A reader passes over names that it does not know.
"""

import json
import zlib
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

from spacy.tokens import Token

from spacy_infctx.treebank import Sentence
from spacy_infctx.treebank.sentence import ROOT_RELATION, UNKNOWN_RELATION, Multiword
from spacy_infctx.treebank.tags import xpos_column

_KIND = "infctx_treebank"
_AS_THEY_ARE = ("coarse", "misc", "enhanced", "empty_nodes", "new_paragraph")


def write_extras(words: Sequence[Token], sentence: Sentence) -> None:
    """Keep what these tokens, which hold the sentence's other columns, cannot."""
    extras = {name: getattr(sentence, name) for name in (*_AS_THEY_ARE, "multiwords")}
    if sentence.xpos != xpos_column(replace(sentence, xpos=None)):
        extras["xpos"] = sentence.xpos
    if sentence.heads:
        pairs = zip(sentence.heads, sentence.deps or [""] * len(words), strict=True)
        extras["relations"] = [
            (index, dep)
            for index, (head, dep) in enumerate(pairs)
            if not dep or (not head and dep != ROOT_RELATION)
        ]
    store: dict[Any, Any] = words[0].doc.user_data
    extras = {name: value for name, value in extras.items() if value}
    if sentence.weight != 1:
        extras["weight"] = float(sentence.weight)
    if extras:
        store[_key(words)] = json.dumps({"check": _check(sentence), **extras})


def read_extras(words: Sequence[Token], sentence: Sentence) -> None:
    """Add to a sentence what was kept for its tokens, unless they have changed since."""
    store: dict[Any, Any] = words[0].doc.user_data
    extras = json.loads(store[key]) if (key := _key(words)) in store else {}
    if not extras or extras["check"] != _check(sentence):
        return
    for name in extras.keys() & {*_AS_THEY_ARE, "xpos", "weight"}:
        setattr(sentence, name, extras[name])
    sentence.multiwords = [Multiword(*token) for token in extras.get("multiwords", ())]
    if deps := sentence.deps:
        for index, dep in extras.get("relations", ()):
            if deps[index] in (ROOT_RELATION, UNKNOWN_RELATION):
                deps[index] = dep
        sentence.deps = deps if any(deps) else None


def _key(words: Sequence[Token]) -> tuple[str, str, int, int]:
    return "._.", _KIND, words[0].idx, words[-1].idx + len(words[-1])


def _check(sentence: Sentence) -> int:
    return zlib.crc32("\t".join(sentence.words).encode(errors="replace"))
