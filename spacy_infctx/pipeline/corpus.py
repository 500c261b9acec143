"""Between treebank sentences and Docs."""

import zlib
from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import accumulate, pairwise
from pathlib import Path
from typing import Any

import numpy as np
from spacy.language import Language
from spacy.tokens import Doc, DocBin, Token
from spacy.training import Example
from spacy.vocab import Vocab

from spacy_infctx.errors import InfctxError, TreebankError
from spacy_infctx.pipeline.records import SYNTAX, stored_sentences, write_records
from spacy_infctx.pipeline.trees import analysed_sentences, sentence_brackets, words_of
from spacy_infctx.pipeline.words import Words
from spacy_infctx.treebank import (
    Sentence,
    Tree,
    is_docbin,
    project_tree,
    read_treebank,
    treebank_files,
    universal_tag,
)
from spacy_infctx.treebank.heads import find_head_fault
from spacy_infctx.treebank.limits import MAX_UNPACKED_SIZE
from spacy_infctx.treebank.tree import ROOT
from spacy_infctx.treebank.upos import is_universal

_ROOT_RELATION = "ROOT"
_NO_RELATION = "_"  # what `spacy convert` gives the tokens of a file that has no heads


def load_sentences(
    path: str | Path, *, tags: str | None = None, encoding: str | None = None, trees: bool = False
) -> list[Sentence]:
    """The sentences of a treebank in any text format or in .spacy files: a file or a folder."""
    files = treebank_files(path)
    if not any(map(is_docbin, files)):
        return read_treebank(path, tags=tags, encoding=encoding, trees=trees)  # type: ignore[arg-type]
    if text := next((file for file in files if not is_docbin(file)), None):
        raise TreebankError(
            f"{path} holds both .spacy files and others, such as {text.name}. One may be a copy "
            "of another, so give one file, or a folder of one kind."
        )
    if tags not in (None, "upos", "xpos"):
        raise InfctxError(f'tags must be "upos" or "xpos", not {tags!r}.')
    sentences = [sentence for file in files for sentence in _read_docbin(file, trees)]
    if not sentences:
        raise TreebankError(f"{path} holds no sentences.")
    if tags == "xpos" and not any(any(sentence.tags) for sentence in sentences):
        raise TreebankError(f"{path} has no XPOS tags: no token has a tag_.")
    sentences = complete_tags(sentences)
    if tags == "upos":
        if not any(sentence.pos for sentence in sentences):
            raise TreebankError(f"{path} has no UPOS tags: no token has a pos_.")
        sentences = list(map(_tagged_with_pos, sentences))
    return [replace(one, tree=gold_tree(one)) for one in sentences] if trees else sentences


def _read_docbin(file: Path, trees: bool) -> list[Sentence]:
    try:
        data = file.read_bytes()
        _check_unpacked_size(data)
        docs = DocBin().from_bytes(data).get_docs(Vocab())
        sentences = [sentence for doc in docs for sentence in doc_to_sentences(doc)]
    except InfctxError as error:
        raise TreebankError(f"{file}: {error}") from None
    except MemoryError:
        raise
    except Exception as error:  # DocBin checks nothing, so damage can surface as any error
        raise TreebankError(f"{file} is a damaged or incomplete .spacy file ({error}).") from None
    for number, sentence in enumerate(sentences if trees else (), 1):
        if sentence.tree is None and sentence.heads is None:
            raise TreebankError(
                f"{file}, sentence {number}: there is neither a tree nor a head for every word. "
                "A DocBin keeps trees only with store_user_data=True."
            )
    return sentences


def _check_unpacked_size(data: bytes) -> None:
    unpacker, size = zlib.decompressobj(), 0
    for start in range(0, len(data), 2**14):
        size += len(unpacker.decompress(data[start : start + 2**14]))
        if size > MAX_UNPACKED_SIZE:
            raise TreebankError(
                f"it unpacks to more than {MAX_UNPACKED_SIZE:,} bytes. Split it into several files."
            )


def complete_tags(sentences: list[Sentence]) -> list[Sentence]:
    """Where Docs had only `pos_` it is the tag too, and UD tags in `tag_` are also the `pos_`."""
    if not any(any(sentence.tags) for sentence in sentences):
        return list(map(_tagged_with_pos, sentences))
    if any(sentence.pos for sentence in sentences):
        return sentences
    if not is_universal(tag for sentence in sentences for tag in sentence.tags):
        return sentences
    return [replace(one, pos=list(map(universal_tag, one.tags))) for one in sentences]


def _tagged_with_pos(sentence: Sentence) -> Sentence:
    tags = list(sentence.pos or [""] * len(sentence.words))
    tree = sentence.tree and Tree.from_brackets(sentence.words, tags, sentence.tree.brackets())
    return replace(sentence, tags=tags, tree=tree)


def gold_tree(sentence: Sentence) -> Tree | None:
    """The sentence's own tree, or else one projected from its heads."""
    if sentence.tree is None and sentence.heads is not None:
        return project_tree(sentence)
    return sentence.tree


def sentence_to_doc(vocab: Vocab, sentence: Sentence) -> Doc:
    """A Doc of one sentence, with its tags, heads and tree."""
    heads, relations = None, None
    if sentence.heads and not find_head_fault(sentence.heads):
        # spaCy begins a sentence for each root, so further roots hang from the first.
        root = sentence.heads.index(0)
        heads = [head - 1 if head else root for head in sentence.heads]
        relations = ["dep" if head else _ROOT_RELATION for head in sentence.heads]
    doc = _plain_doc(
        vocab, sentence, tags=sentence.tags, pos=sentence.pos, heads=heads, deps=relations
    )
    if sentence.tree is not None and words_of(doc):
        before = [0, *accumulate(int(not word.isspace()) for word in sentence.words)]
        brackets = sentence.tree.brackets()[sentence.tree.label == ROOT :]
        phrases = [
            (label, before[i], before[j]) for label, i, j in brackets if before[i] < before[j]
        ]
        write_records(Words([doc]), SYNTAX, np.full(before[-1], np.nan), phrases=[phrases])
    return doc


def _plain_doc(vocab: Vocab, sentence: Sentence, **annotations: list | None) -> Doc:
    starts = [place == 0 for place in range(len(sentence.words))]
    return Doc(vocab, sentence.words, sentence.spaces, sent_starts=starts, **annotations)  # type: ignore[arg-type]


def doc_to_sentences(doc: Doc) -> list[Sentence]:
    """A gold or predicted Doc's sentences, without whitespace. Only parsed ones have a tree."""
    sentences = []
    for words, brackets in sentence_words(doc):
        texts, tags = [word.text for word in words], [word.tag_ for word in words]
        pos = [universal_tag(word.pos_) for word in words]
        sentence = Sentence(texts, tags, pos if any(pos) else None, heads=_heads(words))
        if not doc.has_unknown_spaces:
            sentence.spaces = list(map(_has_space_after, words))
        if brackets is not None:
            sentence.tree = Tree.from_brackets(texts, tags, [(ROOT, 0, len(words)), *brackets])
        sentences.append(sentence)
    return sentences


def sentence_words(doc: Doc) -> list[tuple[list[Token], list[tuple[str, int, int]] | None]]:
    """The words of each sentence that has any, and its phrases if it was parsed."""
    if any(stored.record.phrases is not None for stored in stored_sentences(doc, SYNTAX)):
        analysed = analysed_sentences(doc) or []
        return [(words, sentence_brackets(words, stored)) for words, stored in analysed]
    if len(doc) > 1 and all(token.dep_ == _NO_RELATION for token in doc):
        # With no heads every token is a root, and so a sentence: the real boundaries are lost.
        bare = Doc(doc.vocab, [token.text for token in doc], [bool(t.whitespace_) for t in doc])
        return [([doc[word.i] for word in words], None) for words, _ in sentence_words(bare)]
    if doc.has_annotation("SENT_START"):
        return [(words, None) for sent in doc.sents if (words := words_of(sent))]
    words = words_of(doc)
    return [(words[start:end], None) for start, end in pairwise(Words([doc]).starts.tolist())]


def _has_space_after(word: Token) -> bool:
    return bool(word.whitespace_) or (word.i + 1 < len(word.doc) and word.nbor().text.isspace())


def _heads(words: Sequence[Token]) -> list[int] | None:
    if any(word.dep_ in ("", _NO_RELATION) for word in words):
        return None
    numbers = {word.i: number for number, word in enumerate(words, 1)}
    heads = [
        0 if word.dep_ == _ROOT_RELATION or word.head.i == word.i else numbers.get(word.head.i, 0)
        for word in words
    ]
    return None if find_head_fault(heads) else heads


def treebank_examples(nlp: Language, path: str | Path | None, **options: Any) -> Iterator[Example]:
    """One Example for each sentence, with the treebank's own tokens."""
    if path is None:
        raise InfctxError(
            "infctx.Treebank.v1 has no path. Set it in the config, or pass --paths.train and "
            "--paths.dev to `spacy train`."
        )
    for sentence in load_sentences(path, **options):
        yield Example(_plain_doc(nlp.vocab, sentence), sentence_to_doc(nlp.vocab, sentence))
