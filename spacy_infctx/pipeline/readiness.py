"""Doing at load what would otherwise fall on a first request.

numba loads or compiles a kernel when it is first called, so a component is run down each of its
paths. It runs on Docs of a vocabulary of their own, which leaves no trace in the user's.
"""

from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from functools import cached_property
from typing import Any

import numba
import numpy as np
from spacy.attrs import DEP, HEAD, TAG
from spacy.tokens import Doc
from spacy.vocab import Vocab

from spacy_infctx.lexicon.spelling import spell
from spacy_infctx.lexicon.wordlist.model import are_listed
from spacy_infctx.pipeline.arcs import write_arcs
from spacy_infctx.pipeline.records import SYNTAX, write_records
from spacy_infctx.prepare.words import Words
from spacy_infctx.settings import Decoding
from spacy_infctx.tagger.model import tagger_of
from spacy_infctx.treebank.transforms.dependencies import ROOT_RELATION

# Two sentences, with a line break, a sign of markup and a token that no tagger is shown.
_TOKENS = ["Xq", "3", "*", "\u200b", ".", "\n", "Qx"]
# Effort and the other settings change only the numbers that these decoders' kernels are given.
_OTHER_DECODINGS = [
    Decoding(rescore=False),
    Decoding("astar", beam=2),
    Decoding("mcmc", samples=1),
    Decoding("pcfg"),
]

_is_wanted = ContextVar("is_wanted", default=True)


@contextmanager
def loading_lazily() -> Iterator[None]:
    """Within the block, a component that is loaded leaves each kernel until it is needed."""
    token = _is_wanted.set(False)
    try:
        yield
    finally:
        _is_wanted.reset(token)


def make_ready(component: Any) -> None:
    """Load or compile every kernel that a trained component can need, and set up its model."""
    if not _is_wanted.get() or vars(numba.config)["DISABLE_JIT"]:
        return
    if component.factory == "infctx_compounds":
        return  # it is saved disabled, and has no kernel but those that every tagger has
    vocab = Vocab()
    if component.factory == "infctx_teacher":
        _annotate_without_a_model(_sentence(vocab))
        return
    # It shares the model, but not the settings or what is remembered of a vocabulary.
    kind: Any = type(component)
    double = kind.__new__(kind)
    vars(double).update(vars(component), decoding=Decoding(), overwrite=False)
    double(Doc(vocab, _TOKENS))
    double(_sentence(vocab))  # a text without whitespace has a quicker way to its sentences
    if hasattr(double, "k_best"):
        _run_every_decoder(double, vocab)
        _set_up_tagger(tagger_of(double.model))


def _sentence(vocab: Vocab) -> Doc:
    return Doc(vocab, _TOKENS[:2])


def _run_every_decoder(component: Any, vocab: Vocab) -> None:
    held = _sentence(vocab)
    held[0].pos_, held[0].dep_ = "X", ROOT_RELATION
    component(held)
    component.k_best(_sentence(vocab), 1)
    for decoding in _OTHER_DECODINGS:
        component.decoding = decoding
        component(_sentence(vocab))


def _set_up_tagger(tagger: Any) -> None:
    """What only certain words lead to, such as one typed without its accents."""
    lexicon, spelling = tagger.sequence.lexicon, spell(_TOKENS[:1])
    lexicon.vocabulary.find(spelling)
    are_listed(lexicon.sources.word_list, spelling.key)
    for part in tagger.respelling, tagger.variants:
        for name, member in vars(type(part)).items():
            if isinstance(member, cached_property):
                getattr(part, name)


def _annotate_without_a_model(doc: Doc) -> None:
    """A teacher's network is not run, as a process that has run torch can hang once it forks."""
    words, zeros = Words([doc], (TAG, HEAD, DEP)), np.zeros(len(doc), np.int32)
    write_arcs(words, zeros, zeros, [ROOT_RELATION], overwrite=True)
    write_records(words, SYNTAX, zeros.astype(np.float32))
