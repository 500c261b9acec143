"""Turns a shard of text into output bytes, the same in any process."""

import hashlib
import json
from collections.abc import Iterator, Sequence
from contextlib import nullcontext
from dataclasses import replace
from importlib.metadata import version
from typing import NamedTuple

import spacy
from spacy.language import Language
from spacy.tokens import Doc, Span
from thinc.api import Config

from spacy_infctx.cli.annotate.formats import FORMATS, Alternative, Analysis
from spacy_infctx.cli.loading import allow_long_texts, find_component
from spacy_infctx.cli.texts import Text
from spacy_infctx.errors import InfctxError
from spacy_infctx.pipeline.sentences import doc_to_sentences, sentence_words
from spacy_infctx.treebank import Sentence

# spaCy keeps every word it meets. Keeping the first ones makes tokenizing fast, since the
# common words are among them; forgetting the rest after each shard keeps memory flat.
_KEPT_STRINGS = 50_000


class Annotator:
    """Not for several threads at once, as spaCy's memory zones are not."""

    def __init__(self, nlp: Language, output_format: str, k_best: int | None) -> None:
        self.nlp = nlp
        self.output_format = output_format
        self.k_best = k_best
        self._tagger = find_component(nlp, "tag", "parse")
        self._has_lm = find_component(nlp, "lm") is not None
        if self._tagger is None and (k_best or output_format == "brackets"):
            asked = "--k-best" if k_best else "--format brackets"
            raise InfctxError(f"{asked} needs a tagger or a parser, and this pipeline has neither.")
        self._most_strings = len(nlp.vocab.strings) + _KEPT_STRINGS

    def __call__(self, shard: Sequence[Text]) -> bytes:
        write = FORMATS[self.output_format]
        is_full = len(self.nlp.vocab.strings) > self._most_strings
        with self.nlp.memory_zone() if is_full else nullcontext():
            docs = self.nlp.pipe(text.content for text in shard)
            return "".join(
                piece
                for text, doc in zip(shard, docs, strict=True)
                for piece in write(text, list(self._analyses(doc)))
            ).encode()

    def _analyses(self, doc: Doc) -> Iterator[Analysis]:
        sentences = doc_to_sentences(doc)
        if sentences and sentences[-1].spaces:
            sentences[-1].spaces[-1] = True  # a line break follows
        wants_probs = self._tagger is not None and self.output_format == "jsonl"
        if not (wants_probs or self._has_lm or self.k_best or any(s.tree for s in sentences)):
            yield from map(Analysis, sentences)
            return
        for sentence, (words, _) in zip(sentences, sentence_words(doc), strict=True):
            span = doc[words[0].i : words[-1].i + 1]
            yield Analysis(
                sentence,
                tag_probs=[word._.tag_prob for word in words] if wants_probs else None,
                repairs=span._.tree_repairs if sentence.tree else (),
                surprisal=[word._.surprisal for word in words] if self._has_lm else None,
                perplexity=span._.perplexity if self._has_lm else None,
                k_best=self._alternatives(sentence, span) if self.k_best else None,
            )

    def _alternatives(self, sentence: Sentence, span: Span) -> list[Alternative]:
        # An analysis gives tags alone, and a tag implies a part of speech if it has only one.
        implied: dict[str, str] = {}
        for tag, pos in self._tagger.model.labels:
            implied[tag] = pos if implied.get(tag, pos) == pos else ""
        alternatives = []
        for prob, tree in self._tagger.k_best(span, self.k_best):
            tags = tree.tags()
            other = replace(sentence, tags=tags, tree=sentence.tree and tree)
            if sentence.pos:
                chosen = zip(tags, sentence.tags, sentence.pos, strict=True)
                other.pos = [
                    pos if new == old else implied.get(new, "") for new, old, pos in chosen
                ]
            alternatives.append(Alternative(prob, other))
        return alternatives

    def pack(self) -> "PackedAnnotator":
        config, data = self.nlp.config.to_str(), self.nlp.to_bytes()
        return PackedAnnotator(
            version("spacy-infctx"), config, data, self.output_format, self.k_best
        )


class PackedAnnotator(NamedTuple):
    """An annotator as plain data, so that workers need no access to the model's folder."""

    release: str
    config: str
    data: bytes
    output_format: str
    k_best: int | None

    def unpack(self) -> Annotator:
        if (release := version("spacy-infctx")) != self.release:
            raise InfctxError(
                f"A worker has spacy-infctx {release}, but the command runs {self.release}. "
                "Install the same release on both, so that all shards agree."
            )
        nlp = spacy.util.load_model_from_config(Config().from_str(self.config), auto_fill=True)
        allow_long_texts(nlp.from_bytes(self.data))
        return Annotator(nlp, self.output_format, self.k_best)

    def fingerprint(self) -> bytes:
        options = json.dumps([self.release, self.config, self.output_format, self.k_best])
        return hashlib.sha256(options.encode() + self.data).digest()
