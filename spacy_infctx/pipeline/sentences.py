"""From a Sentence to a Doc and back, with every column."""

from collections.abc import Sequence
from itertools import accumulate, pairwise

import numpy as np
from spacy.attrs import DEP, MORPH
from spacy.morphology import Morphology
from spacy.strings import get_string_id
from spacy.tokens import Doc, Token
from spacy.vocab import Vocab

from spacy_infctx.pipeline.gold_extras import read_extras, write_extras
from spacy_infctx.pipeline.records import SYNTAX, Phrase, stored_sentences, write_records
from spacy_infctx.pipeline.trees import analysed_sentences, sentence_brackets, words_of
from spacy_infctx.prepare.words import Words
from spacy_infctx.treebank import Sentence, universal_tag
from spacy_infctx.treebank.formats.columns import lemma_of
from spacy_infctx.treebank.heads import find_head_fault
from spacy_infctx.treebank.morphs import spacy_feats
from spacy_infctx.treebank.sentence import ROOT_RELATION, UNKNOWN_RELATION
from spacy_infctx.treebank.tags import xpos_column
from spacy_infctx.treebank.tree import ROOT, sentence_tree

SPACY_ROOT_RELATION = "ROOT"
_NO_RELATION = "_"  # what `spacy convert` gives the tokens of a file that has no heads


def sentence_to_doc(vocab: Vocab, sentence: Sentence) -> Doc:
    """A Doc of one sentence, with all its annotations."""
    heads, deps = None, None
    if sentence.heads and not find_head_fault(sentence.heads):
        # spaCy begins a sentence for each root, so further roots hang from the first.
        root = sentence.heads.index(0)
        heads = [head - 1 if head else root for head in sentence.heads]
        pairs = zip(sentence.heads, sentence.deps or [""] * len(heads), strict=True)
        deps = [(dep or UNKNOWN_RELATION) if head else SPACY_ROOT_RELATION for head, dep in pairs]
    doc = Doc(
        vocab,
        sentence.words,
        sentence.spaces,
        sent_starts=[place == 0 for place in range(len(sentence.words))],
        # Copies, because Doc tells its arguments apart by identity.
        tags=list(sentence.tags),
        pos=sentence.pos and list(sentence.pos),
        lemmas=sentence.lemmas and list(sentence.lemmas),
        morphs=sentence.morphs and list(map(spacy_feats, sentence.morphs)),
        heads=heads,
        deps=deps,
    )
    if words := words_of(doc):
        write_extras(words, sentence)
        if sentence.tree is not None:
            write_trees(doc, [sentence])
    return doc


def write_trees(doc: Doc, sentences: Sequence[Sentence]) -> None:
    """Give a Doc the tree of each of its sentences."""
    phrases, size = [], 0
    for sentence in sentences:
        assert sentence.tree is not None
        before = [0, *accumulate(int(not word.isspace()) for word in sentence.words)]
        brackets = sentence.tree.brackets()[sentence.tree.label == ROOT :]
        phrases.append(
            [(label, before[i], before[j]) for label, i, j in brackets if before[i] < before[j]]
        )
        size += before[-1]
    write_records(Words([doc]), SYNTAX, np.full(size, np.nan), phrases=phrases)


def doc_to_sentences(doc: Doc) -> list[Sentence]:
    """A gold or predicted Doc's sentences, without whitespace. Only parsed ones have a tree."""
    morph_ids = doc.to_array(MORPH).tolist()
    sentences = []
    for words, brackets in sentence_words(doc):
        texts, tags = [word.text for word in words], [word.tag_ for word in words]
        pos = [universal_tag(word.pos_) for word in words]
        sentence = Sentence(texts, tags, pos if any(pos) else None)
        if not doc.has_unknown_spaces:
            sentence.spaces = list(map(_has_space_after, words))
        if brackets is not None:
            sentence.tree = sentence_tree(texts, tags, brackets)
        if any(word.lemma for word in words):
            lemmas = [lemma_of(word.text, word.lemma_) for word in words]
            sentence.lemmas = lemmas if any(lemmas) else None
        # In a Sentence "" says that a word has no features, which an unset morph does not.
        if all(morph_ids[word.i] for word in words):
            morphs = [doc.vocab.strings[morph_ids[word.i]] for word in words]
            sentence.morphs = ["" if each == Morphology.EMPTY_MORPH else each for each in morphs]
        _set_heads(sentence, words)
        sentence.new_paragraph = _follows_blank_line(words[0])
        read_extras(words, sentence)
        sentence.xpos = xpos_column(sentence)
        sentences.append(sentence)
    return sentences


def sentence_words(doc: Doc) -> list[tuple[list[Token], list[Phrase] | None]]:
    """The words of each sentence that has any, and its phrases if it was parsed."""
    if any(stored.record.parse for stored in stored_sentences(doc, SYNTAX)):
        analysed = analysed_sentences(doc) or []
        return [(words, sentence_brackets(words, stored)) for words, stored in analysed]
    if len(doc) > 1 and has_mock_parse(doc):
        bare = Doc(doc.vocab, [token.text for token in doc], [bool(t.whitespace_) for t in doc])
        return [([doc[word.i] for word in words], None) for words, _ in sentence_words(bare)]
    if doc.has_annotation("SENT_START"):
        return [(words, None) for sent in doc.sents if (words := words_of(sent))]
    words = words_of(doc)
    return [(words[start:end], None) for start, end in pairwise(Words([doc]).starts.tolist())]


def has_mock_parse(doc: Doc) -> bool:
    """`spacy convert` makes each token of a file with no heads a root, and so a sentence."""
    return bool((doc.to_array(DEP) == get_string_id(_NO_RELATION)).all())


def _has_space_after(word: Token) -> bool:
    return bool(word.whitespace_) or (word.i + 1 < len(word.doc) and word.nbor().text.isspace())


def _follows_blank_line(word: Token) -> bool:
    start = word.i
    while start and word.doc[start - 1].text.isspace():
        start -= 1
    return start < word.i and word.doc[start : word.i].text.count("\n") > 1


def _set_heads(sentence: Sentence, words: Sequence[Token]) -> None:
    if any(word.dep_ in ("", _NO_RELATION) for word in words):
        return
    numbers = {word.i: number for number, word in enumerate(words, 1)}
    heads = [numbers.get(_head_of(word), 0) for word in words]
    if not find_head_fault(heads):
        sentence.heads = heads
        pairs = zip(words, heads, strict=True)
        sentence.deps = [word.dep_ if head else ROOT_RELATION for word, head in pairs]


def _head_of(word: Token) -> int:
    """The index of the nearest ancestor that is not whitespace, or -1."""
    if word.dep_ == SPACY_ROOT_RELATION:
        return -1
    return next((above.i for above in word.ancestors if not above.text.isspace()), -1)
