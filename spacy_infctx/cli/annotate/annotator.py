"""Turns a shard of text into output bytes, the same in any process."""

import hashlib
import json
from collections.abc import Iterator, Sequence
from contextlib import nullcontext
from importlib.metadata import version
from itertools import groupby, pairwise
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import spacy
from spacy.attrs import LANG
from spacy.language import Language
from spacy.tokenizer import Tokenizer
from spacy.tokens import Doc, Span
from spacy.util import minibatch
from thinc.api import Config

from spacy_infctx.cli.annotate.columns import Columns
from spacy_infctx.cli.annotate.conllu import ConlluWriter
from spacy_infctx.cli.annotate.formats import (
    FORMATS,
    Alternative,
    Analysis,
    Parts,
    confidence_notes,
    conllu_comments,
    joined_notes,
    parts_notes,
    sentence_id,
    surprisal_notes,
)
from spacy_infctx.cli.loading import TAGGING, allow_long_texts, find_component
from spacy_infctx.cli.texts import Text
from spacy_infctx.errors import InfctxError
from spacy_infctx.kernels.collector import collector_paused
from spacy_infctx.pipeline.component import Component
from spacy_infctx.pipeline.parts import parts
from spacy_infctx.pipeline.records import Phrase
from spacy_infctx.pipeline.sentences import sentence_words
from spacy_infctx.pipeline.tag_probs import tag_probs
from spacy_infctx.pipeline.token_values import head_prob, per_word
from spacy_infctx.treebank import Sentence
from spacy_infctx.treebank.formats.penn import unescape
from spacy_infctx.treebank.tags import is_same_tag
from spacy_infctx.treebank.tree import sentence_tree

# spaCy keeps every word it meets. Keeping the first ones makes tokenizing fast, since the
# common words are among them; forgetting the rest after each shard keeps memory flat.
_KEPT_STRINGS = 50_000
_TREE_FORMATS = ("brackets", "penn")


class Options(NamedTuple):
    """All that decides the output, beside the pipeline and the text."""

    output_format: str = "conllu"
    k_best: int | None = None
    placeholder_heads: bool = False
    tokenized: bool = False


class Annotator:
    """It takes the pipeline over. Not for several threads at once, as memory zones are not."""

    def __init__(self, nlp: Language, options: Options) -> None:
        self.nlp = nlp
        self.options = options
        self._tagger = find_component(nlp, *TAGGING)
        self._teacher = find_component(nlp, "teacher")
        self._has_parser = find_component(nlp, "parse") is not None
        self._has_lm = find_component(nlp, "lm") is not None
        self._lemmatizer = find_component(nlp, "lemmatize")
        self._compounds = find_component(nlp, "compounds")
        if self._tagger is None and (options.k_best or options.output_format in _TREE_FORMATS):
            asked = "--k-best" if options.k_best else f"--format {options.output_format}"
            raise InfctxError(f"{asked} needs a tagger or a parser, and this pipeline has neither.")
        if options.k_best and self._tagger is self._teacher:
            raise InfctxError("A teacher gives only its best analysis, so it takes no --k-best.")
        if options.placeholder_heads and options.output_format != "conllu":
            raise InfctxError("--placeholder-heads is for --format conllu only.")
        self._has_xpos = self._tagger is None or any(
            label[1] and not is_same_tag(*label[:2]) for label in self._tagger.model.labels
        )
        self._conllu = ConlluWriter(self._has_xpos)
        _skip_lexical_attributes(nlp)
        self._most_strings = len(nlp.vocab.strings) + _KEPT_STRINGS

    def __call__(self, shard: Sequence[Text]) -> bytes:
        is_full = len(self.nlp.vocab.strings) > self._most_strings
        with collector_paused(), self.nlp.memory_zone() if is_full else nullcontext():
            batches = minibatch(shard, self.nlp.batch_size)
            return b"".join(["".join(self._pieces(batch)).encode() for batch in batches])

    def _pieces(self, texts: Sequence[Text]) -> list[str]:
        options = self.options
        docs = list(self.nlp.pipe(map(self._input, texts)))
        # A tree belongs to the sentence that was parsed, even if a later component moved its ends.
        parsed = [one for doc in docs for one in sentence_words(doc)] if self._has_parser else []
        sizes, phrases = [len(words) for words, _ in parsed], [own for _, own in parsed]
        if texts[0].words:  # each is one sentence, whatever a parser made of it
            sizes, phrases = list(map(len, docs)), []
        columns = Columns(docs, sizes=sizes, placeholder_heads=options.placeholder_heads)
        owners = columns.docs.tolist()
        if options.output_format == "conllu" and not options.k_best:
            numbers = np.arange(1, len(owners) + 1) - columns.docs.searchsorted(columns.docs)
            ids = list(map(sentence_id, map(texts.__getitem__, owners), numbers.tolist()))
            was_split = options.tokenized or texts[0].words
            raw = [doc.text for doc in docs] if was_split else [text.content for text in texts]
            notes = confidence_notes(docs) if self._teacher else []
            if len(notes) != len(columns.numbers):  # a later component has merged or split tokens
                notes = []
            if self._compounds:
                notes = joined_notes(notes, parts_notes(_parts_of(docs), columns.sentences()))
            if not (self._has_parser or self._has_lm):
                return self._conllu(columns, raw, [f"# sent_id = {each}\n" for each in ids], notes)
            analyses = list(self._analyses(columns, phrases))
            if bits := [note for analysis in analyses for note in surprisal_notes(analysis)]:
                notes = joined_notes(notes, bits)
            return self._conllu(columns, raw, list(map(conllu_comments, ids, analyses)), notes)
        by_doc = groupby(zip(owners, self._analyses(columns, phrases), strict=True), lambda x: x[0])
        found = {owner: [analysis for _, analysis in group] for owner, group in by_doc}
        write = FORMATS[options.output_format]
        return [piece for n, text in enumerate(texts) for piece in write(text, found.get(n, []))]

    def _input(self, text: Text) -> str | Doc:
        if text.words:
            words, spaces = list(text.words), text.spaces()
        elif self.options.tokenized:
            words, spaces = text.content.split(), None
            if self.options.output_format == "penn":
                words = list(map(unescape, words))
        else:
            return text.content
        return Doc(self.nlp.vocab, words, spaces, sent_starts=[n == 0 for n in range(len(words))])

    def _analyses(
        self, columns: Columns, phrases: Sequence[list[Phrase] | None]
    ) -> Iterator[Analysis]:
        words, probs, head_probs = columns.words, [], []
        if self._tagger is not None and self.options.output_format == "jsonl":
            probs = np.concatenate(list(map(tag_probs, words.docs)))[words.positions].tolist()
            if getattr(self._tagger, "relations", ()):
                head_probs = per_word(words, head_prob).tolist()
        is_wanted = self._compounds and self.options.output_format != "conllu"
        found = _parts_of(words.docs) if is_wanted else []
        offsets = np.cumsum([0, *map(len, words.docs)]).tolist()
        tokens, extents = words.positions.tolist(), pairwise(columns.starts.tolist())
        for number, (sentence, owner, (start, end)) in enumerate(
            zip(columns.sentences(), columns.docs.tolist(), extents, strict=True)
        ):
            doc, offset = words.docs[owner], offsets[owner]
            span = doc[tokens[start] - offset : tokens[end - 1] - offset + 1]
            self._complete(sentence, phrases[number] if phrases else None)
            surprisal = None
            if self._has_lm:
                surprisal = [doc[token - offset]._.surprisal for token in tokens[start:end]]
            yield Analysis(
                sentence,
                tag_probs=probs[start:end],
                repairs=span._.tree_repairs if sentence.tree else (),
                surprisal=surprisal,
                perplexity=span._.perplexity if self._has_lm else None,
                k_best=self._alternatives(sentence, span) if self.options.k_best else None,
                parts=found[start:end],
                head_probs=head_probs[start:end],
            )

    def _complete(self, sentence: Sentence, phrases: list[Phrase] | None) -> None:
        if phrases is not None:
            sentence.tree = sentence_tree(sentence.words, sentence.tags, phrases)
        sentence.xpos = sentence.tags if self._has_xpos else [""] * len(sentence.words)

    def _alternatives(self, best: Sentence, span: Span) -> list[Alternative]:
        """Each analysis has a Doc of its own, so that it takes nothing over from the best."""
        if self.options.output_format in _TREE_FORMATS:
            # Several dependency analyses can have one tree, and `k_best` lists it once.
            trees = self._tagger.k_best(span, self.options.k_best)
            return [Alternative(p, Sentence(best.words, t.tags(), tree=t)) for p, t in trees]
        alternatives = []
        for prob, doc in self._tagger.k_best_docs(span, self.options.k_best):
            for component in filter(None, (self._lemmatizer, self._compounds)):
                component(doc)
            size, placeholders = len(best.words), self.options.placeholder_heads
            (other,) = Columns([doc], sizes=[size], placeholder_heads=placeholders).sentences()
            other.spaces = best.spaces
            self._complete(other, sentence_words(doc)[0][1])
            alternatives.append(Alternative(prob, other, self._compounds and _parts_of([doc])))
        return alternatives

    def pack(self) -> "PackedAnnotator":
        config, data = self.nlp.config.to_str(), self.nlp.to_bytes()
        return PackedAnnotator(version("spacy-infctx"), config, data, self.options)

    def fingerprint(self) -> bytes:
        """A digest of all that decides the output, the same whenever the pipeline is loaded.

        Others' components count by their saved files, since their bytes may differ each time:
        those of spacy-transformers hold a temporary path.
        """
        nlp = self.nlp
        others = [name for name, pipe in nlp.components if not isinstance(pipe, Component)]
        saved = {name: Path(nlp.path, name) for name in others} if nlp.path else {}
        options = json.dumps([version("spacy-infctx"), nlp.config.to_str(), *self.options])
        digest = hashlib.sha256(options.encode() + nlp.to_bytes(exclude=list(saved)))
        for path in saved.values():
            for file in filter(Path.is_file, [path, *sorted(path.rglob("*"))]):
                digest.update(hashlib.sha256(file.read_bytes()).digest())
        return digest.digest()


def _parts_of(docs: Sequence[Doc]) -> Parts:
    """A token that a later component has merged or split is its own only part."""
    words = (token for doc in docs for token in doc if not token.text.isspace())
    return [parts(token) or (token.lemma_ or token.text,) for token in words]


def _skip_lexical_attributes(nlp: Language) -> None:
    """spaCy works out each new word's shape, flags and so on, which is half the tokenizer's time.

    Our components read only a token's text.
    """
    ours = all(isinstance(pipe, Component) for _, pipe in nlp.pipeline)
    if ours and isinstance(nlp.tokenizer, Tokenizer):
        vocab: Any = nlp.vocab
        vocab.lex_attr_getters = {LANG: vocab.lex_attr_getters[LANG]}


class PackedAnnotator(NamedTuple):
    """An annotator as plain data, so that workers need no access to the model's folder."""

    release: str
    config: str
    data: bytes
    options: Options

    def unpack(self) -> Annotator:
        if (release := version("spacy-infctx")) != self.release:
            raise InfctxError(
                f"A worker has spacy-infctx {release}, but the command runs {self.release}. "
                "Install the same release on both, so that all shards agree."
            )
        nlp = spacy.util.load_model_from_config(Config().from_str(self.config), auto_fill=True)
        allow_long_texts(nlp.from_bytes(self.data))
        return Annotator(nlp, self.options)
