"""Treebanks for training and scoring: in a text format or in .spacy files."""

import warnings
import zlib
from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import islice
from pathlib import Path
from typing import Any

import numpy as np
from spacy.attrs import DEP, HEAD, SENT_START
from spacy.language import Language
from spacy.tokens import Doc, DocBin
from spacy.training import Example
from spacy.vocab import Vocab

from spacy_infctx.errors import InfctxError, TreebankError
from spacy_infctx.pipeline.gold_extras import write_extras
from spacy_infctx.pipeline.sentences import (
    doc_to_sentences,
    has_mock_parse,
    sentence_to_doc,
    sentence_words,
    write_trees,
)
from spacy_infctx.treebank import (
    Sentence,
    Tree,
    is_docbin,
    treebank_files,
    universal_tag,
)
from spacy_infctx.treebank.limits import MAX_UNPACKED_SIZE
from spacy_infctx.treebank.read import read_sentences
from spacy_infctx.treebank.sentence import (
    ROOT_RELATION,
    UNKNOWN_RELATION,
    drop_empty_columns,
    weighed_sentences,
)
from spacy_infctx.treebank.silver import Silver
from spacy_infctx.treebank.tags import check_tag_choice, fine_tags
from spacy_infctx.treebank.transforms.phrases import gold_tree
from spacy_infctx.treebank.upos import is_universal


def load_sentences(
    path: str | Path, *, tags: str | None = None, encoding: str | None = None, trees: bool = False
) -> list[Sentence]:
    """The sentences of a treebank in any text format or in .spacy files: a file or a folder.

    With `trees`, each sentence that has brackets or heads gets a tree, and some sentence must.
    """
    if not (files := _docbins(path)):
        return read_sentences(path, tags, encoding, trees, every_tree=False)
    found = (one for file in files for _, own in _read_docbin(file, Vocab()) for one in own)
    return _as_asked(list(found), path, tags, trees)


def load_silver(silver: str | Path | Silver | None) -> Silver | None:
    """Silver data from a treebank's path. What has been loaded already is passed through."""
    if silver is None or isinstance(silver, Silver):
        return silver
    return Silver(str(silver), weighed_sentences(load_sentences(silver)))


def load_docs(
    vocab: Vocab,
    path: str | Path,
    *,
    tags: str | None = None,
    encoding: str | None = None,
    trees: bool = False,
) -> Iterator[Doc]:
    """A Doc for each sentence of a text format. Those of .spacy files come whole."""
    if not (files := _docbins(path)):
        for sentence in read_sentences(path, tags, encoding, trees, every_tree=False):
            yield sentence_to_doc(vocab, sentence)
        return
    docs = [pair for file in files for pair in _read_docbin(file, vocab)]
    asked = iter(_as_asked([one for _, own in docs for one in own], path, tags, trees))
    for doc, own in docs:
        if own:
            _update_doc(doc, own, list(islice(asked, len(own))))
            yield doc


def treebank_examples(nlp: Language, path: str | Path | None, **options: Any) -> Iterator[Example]:
    """Examples whose predicted side has the treebank's own tokens and sentence boundaries."""
    if path is None:
        raise InfctxError(
            "infctx.Treebank.v1 has no path. Set it in the config, or pass --paths.train and "
            "--paths.dev to `spacy train`."
        )
    for doc in load_docs(nlp.vocab, path, **options):
        spaces = None if doc.has_unknown_spaces else [bool(token.whitespace_) for token in doc]
        bare = Doc(nlp.vocab, [token.text for token in doc], spaces)
        yield Example(bare.from_array([SENT_START], _boundaries(doc)), doc)


def _boundaries(doc: Doc) -> Any:
    """SENT_START for each token."""
    starts = np.full(len(doc), -1)
    starts[[0, *(words[0].i for words, _ in sentence_words(doc)[1:])]] = 1
    return starts.astype(np.uint64)


def _docbins(path: str | Path) -> list[Path]:
    """The .spacy files that a path stands for; none if it is in a text format."""
    files = treebank_files(path)
    if not any(map(is_docbin, files)):
        return []
    if text := next((file for file in files if not is_docbin(file)), None):
        raise TreebankError(
            f"{path} holds both .spacy files and others, such as {text.name}. One may be a copy "
            "of another, so give one file, or a folder of one kind."
        )
    return files


def _read_docbin(file: Path, vocab: Vocab) -> Iterator[tuple[Doc, list[Sentence]]]:
    count = partial_morphs = 0
    try:
        data = file.read_bytes()
        _check_unpacked_size(data)
        for doc in DocBin().from_bytes(data).get_docs(vocab):
            sentences = doc_to_sentences(doc)
            if doc.has_annotation("MORPH"):
                partial_morphs += sum(sentence.morphs is None for sentence in sentences)
            count += len(sentences)
            yield doc, sentences
    except InfctxError as error:
        raise TreebankError(f"{file}: {error}") from None
    except MemoryError:
        raise
    except Exception as error:  # DocBin checks nothing, so damage can surface as any error
        raise TreebankError(f"{file} is a damaged or incomplete .spacy file ({error}).") from None
    if partial_morphs:
        warnings.warn(
            f"{file}: in {partial_morphs:,} of {count:,} sentences some word's morph is unset, so "
            'their features are not learned. For a word with no features, call set_morph("").',
            stacklevel=2,
        )


def _check_unpacked_size(data: bytes) -> None:
    unpacker, size = zlib.decompressobj(), 0
    for start in range(0, len(data), 2**14):
        size += len(unpacker.decompress(data[start : start + 2**14]))
        if size > MAX_UNPACKED_SIZE:
            raise TreebankError(
                f"it unpacks to more than {MAX_UNPACKED_SIZE:,} bytes. Split it into several files."
            )


def _as_asked(
    sentences: list[Sentence], path: str | Path, tags: str | None, trees: bool
) -> list[Sentence]:
    """Apply the options of `read_treebank` to sentences that came from Docs."""
    check_tag_choice(tags)
    if not sentences:
        raise TreebankError(f"{path} holds no sentences.")
    if trees and not any(sentence.tree or sentence.heads for sentence in sentences):
        raise TreebankError(
            f"{path}: no sentence has a tree or a head for every word. A DocBin keeps trees only "
            "with store_user_data=True."
        )
    if tags == "xpos" and not any(any(sentence.tags) for sentence in sentences):
        raise TreebankError(f"{path} has no XPOS tags: no token has a tag_.")
    sentences = complete_tags(sentences)
    if tags == "upos":
        if not any(sentence.pos or sentence.coarse for sentence in sentences):
            raise TreebankError(f"{path} has no UPOS tags: no token has a pos_.")
        sentences = [_retagged(one, one.pos or one.coarse) for one in sentences]
    elif tags == "xpos" and any(sentence.xpos for sentence in sentences):
        sentences = list(map(_retagged, sentences, fine_tags(sentences)))
    return [replace(one, tree=gold_tree(one)) for one in sentences] if trees else sentences


def complete_tags(sentences: list[Sentence]) -> list[Sentence]:
    """Settle what only a whole corpus of Docs shows.

    Where they had only `pos_` it is the tag too, UD tags in `tag_` are also the `pos_`, and a
    column of nothing but placeholders is dropped.
    """
    drop_empty_columns(sentences)
    # A Doc cannot have heads without relations, so these two stand in for them.
    if {dep for one in sentences for dep in one.deps or ()} == {ROOT_RELATION, UNKNOWN_RELATION}:
        sentences = [replace(one, deps=None) for one in sentences]
    if not any(any(sentence.tags) for sentence in sentences):
        return [_retagged(one, one.pos) for one in sentences]
    if any(sentence.pos for sentence in sentences):
        return sentences
    if not is_universal(tag for sentence in sentences for tag in sentence.tags):
        return sentences
    return [replace(one, pos=list(map(universal_tag, one.tags)), xpos=None) for one in sentences]


def _retagged(sentence: Sentence, tags: list[str] | None) -> Sentence:
    tags = list(tags or [""] * len(sentence.words))
    tree = sentence.tree and Tree.from_brackets(sentence.words, tags, sentence.tree.brackets())
    return replace(sentence, tags=tags, tree=tree)


def _update_doc(doc: Doc, before: Sequence[Sentence], after: Sequence[Sentence]) -> None:
    """Make the changes in a Doc that were made in its sentences, and clear its placeholders."""
    for (words, _), old, new in zip(sentence_words(doc), before, after, strict=True):
        if (old.tags, old.pos) != (new.tags, new.pos):
            for word, tag, pos in zip(words, new.tags, new.pos or [""] * len(words), strict=True):
                word.tag_, word.pos_ = tag, pos or word.pos_
            write_extras(words, new)
        for word in words:
            if word.lemma_ == "_" != word.text:
                word.lemma = 0
    if has_mock_parse(doc):
        columns: Any = np.zeros((len(doc), 3), np.uint64)
        columns[:, 2] = _boundaries(doc)
        doc.from_array([HEAD, DEP, SENT_START], columns)
    if all(new.tree for new in after) and not all(old.tree for old in before):
        write_trees(doc, after)
