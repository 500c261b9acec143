"""The reasons for a sentence's labels."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import cached_property

import numpy as np

from spacy_infctx.decode.forest import NONE, Forest
from spacy_infctx.explanation.hashed import hashed_layer
from spacy_infctx.explanation.reasons import Decision, Rival
from spacy_infctx.explanation.scores import Layer, Names, ScoredForest, ranked
from spacy_infctx.explanation.tag_terms import GLOSSARY, TaggedSentence
from spacy_infctx.explanation.wording import Reader, as_read, counted, quoted
from spacy_infctx.lexicon.batch import FREE, Batch
from spacy_infctx.lexicon.spelling import spell
from spacy_infctx.lexicon.text import ALONE
from spacy_infctx.lexicon.wordlist.model import are_listed
from spacy_infctx.settings import Decoding
from spacy_infctx.tagger.features import MARGIN
from spacy_infctx.tagger.model import Tagger
from spacy_infctx.tagger.paper.model import PaperTagger

_START = "the sentence's start"


class TagReasons:
    def __init__(
        self,
        tagger: Tagger,
        batch: Batch,
        labels: np.ndarray,
        decoding: Decoding,
        names: Sequence[str],
    ) -> None:
        """The reasons for the `labels` of a batch of one sentence, whose words have `names`."""
        self._tagger, self._batch, self._labels, self._names = tagger, batch, labels, names
        self._is_plain = decoding.decoder == "pcfg"
        self._text, self._readings = text, readings = tagger.read(batch)
        self._sentence = TaggedSentence(text, readings, tagger.labels, tagger.label_set.part_names)
        unscored = tagger.unscored(text, readings, self._is_plain)
        (forest, self._beliefs), layer = unscored.solve(tagger.rescorer, decoding), None
        if tagger.rescorer and decoding.rescore and not self._is_plain:
            forest, layer = hashed_layer(
                tagger.rescorer,
                tagger.templates,
                lambda other: replace(tagger, templates=other).unscored(text, readings),
                Reader(GLOSSARY, self._sentence, "row", MARGIN, range(len(names))),
                lambda forest, node: names[forest.nodes.start[node]],
            )
        self._scored = self._score(forest, layer)
        self._baseline = tagger.baseline(text, readings)
        self.search = self._scored.search("tags", decoding.decoder, self._beliefs)

    @cached_property
    def _unpruned(self) -> ScoredForest:
        """For the rivals that never reached the layer."""
        return self._score(self._tagger.lattice(self._text, self._readings, self._is_plain, False))

    def _score(self, forest: Forest, layer: Layer | None = None) -> ScoredForest:
        label, word, name = forest.nodes.label, forest.nodes.start, self._sentence.label
        roots = forest.graph.first_node

        def choice(node: int) -> str:
            return (
                f"{self._names[word[node]]} as {name(label[node])}" if label[node] != NONE else ""
            )

        def symbol(node: int) -> str:
            if label[node] == NONE and node not in roots:  # the paper's twin of a tag
                return name(self._labels[word[node]])
            return _START if node in roots else name(label[node])

        history = None if self._is_plain else self._tagger.sequence.history
        is_simple = self._is_plain or isinstance(self._tagger, PaperTagger)
        names = Names("HMM", "casing" if is_simple else "previous word and casing", choice, symbol)
        return ScoredForest(forest, history, layer, names, label == self._labels[word])

    def decision(self, word: int) -> Decision:
        scored, beliefs, name = self._scored, self._beliefs, self._sentence.label
        nodes, baseline = scored.forest.nodes, self._baseline
        is_own = (nodes.start == word) & (nodes.label != NONE)
        final = dict(zip(nodes.label[is_own], beliefs.posterior[is_own].tolist(), strict=True))
        span, seen = slice(*baseline.first[word : word + 2]), self._counts(word)
        labels = {name(label): label for label in baseline.label[span]}
        choice = name(self._labels[word])
        rivals = ranked(
            choice,
            (
                Rival(own, final.get(label, 0.0), early, seen.get(label, 0))
                for (own, label), early in zip(
                    labels.items(), baseline.posterior[span].tolist(), strict=True
                )
            ),
        )
        contrast = None
        for rival in rivals[1:2]:
            among = scored if labels[rival.name] in final else self._unpruned
            own = among.forest.nodes
            is_rival = (own.start == word) & (own.label == labels[rival.name])
            contrast = among.contrast(word, rival.name, is_rival, np.zeros_like(is_rival))
        node = int(np.argmax(is_own & scored.is_used))
        outcomes = f"the label {name(nodes.label[node])}", f"the word {quoted(self._read_as(word))}"
        expanded = beliefs.expansions
        expansions = None if expanded is None else int(expanded[nodes.start == word].sum())
        return Decision(choice, rivals, scored.backoffs(node, *outcomes), contrast, expansions)

    def _counts(self, word: int) -> dict[int, int]:
        """How often training had a word with each label."""
        counts, own = self._tagger.sequence.lexicon.counts, self._text.word[self._text.types[word]]
        rows = slice(*counts.first_row[own : own + 2])
        totals = np.ceil(counts.by_casing[rows].sum(axis=1)).astype(int)
        return dict(zip(counts.label[rows].tolist(), totals.tolist(), strict=True))

    def _read_as(self, word: int) -> str:
        if isinstance(self._tagger, PaperTagger):
            own = self._text.word[self._text.types[word]]
            return next(name.strip() for name, at in self._tagger.signatures.items() if at == own)
        return as_read(self._text, word)

    def notes(self, word: int) -> Iterator[str]:
        """What the lexicon knows of a word, and any rule that settled its tag."""
        text, batch, lexicon = self._text, self._batch, self._tagger.sequence.lexicon
        type_id, typed = text.types[word], batch.forms.written[batch.tokens[word]]
        if (read := self._read_as(word)) not in (typed, spell([typed]).text(0)):
            yield f"It is read as {quoted(' '.join(read.split()))}."
        count, word_list = sum(self._counts(word).values()), lexicon.sources.word_list
        known = f"Training had the word {counted(count, 'time')}" if count else "The word is new"
        if len(word_list.entries):
            is_listed = are_listed(word_list, text.spelling.key[[text.form[type_id]]])[0]
            known += ". The word list " + ("has it" if is_listed else "does not have it")
        yield known + "."
        if text.fixed[type_id] == ALONE:
            yield "As it is a whole sentence, it takes its usual tag."
        elif text.fixed[type_id] >= 0 and batch.fixed[word] == FREE:
            yield "It takes the treebank's usual tag for its kind of symbol or address."
