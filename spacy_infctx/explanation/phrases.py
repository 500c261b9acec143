"""The reasons for a sentence's phrases, word by word: each word's is the lowest that it is in."""

from collections import defaultdict
from collections.abc import Iterator, Sequence

import numpy as np

from spacy_infctx.decode.decoders import minimum_risk
from spacy_infctx.decode.dynamic import inside_outside
from spacy_infctx.decode.forest import NONE, Forest
from spacy_infctx.explanation.hashed import hashed_layer
from spacy_infctx.explanation.phrase_terms import GLOSSARY, BracketedSentence
from spacy_infctx.explanation.reasons import Decision, Rival
from spacy_infctx.explanation.scores import Names, ScoredForest, ranked
from spacy_infctx.explanation.wording import Reader
from spacy_infctx.lexicon.batch import Batch
from spacy_infctx.parser.phrases.brackets import bracket_gains
from spacy_infctx.parser.phrases.features import TERMS
from spacy_infctx.parser.phrases.grammar import ROOT_SYMBOL
from spacy_infctx.parser.phrases.model import Parser
from spacy_infctx.results import Parsed
from spacy_infctx.settings import Decoding

_LEAST_LISTED = 1e-3

_Phrase = tuple[int, int, int]  # a symbol, its first word, and one past its last


class PhraseReasons:
    def __init__(
        self, parser: Parser, batch: Batch, parsed: Parsed, decoding: Decoding, names: Sequence[str]
    ) -> None:
        """The reasons for how a batch of one sentence, whose words have `names`, was `parsed`."""
        self._parser, self._parsed, self._names = parser, parsed, names
        unscored, notes = parser.unscored(batch, decoding)
        tags = dict(zip(parser.tagger.terminals.tolist(), parser.labels, strict=True))
        terminals = [tags[at].tag for at in range(len(tags))]
        self._sentence = BracketedSentence(parser, notes.text, terminals)
        forest, self._beliefs = unscored.solve(parser.rescorer, decoding)
        self._final = self._lowest_phrases(forest)
        self._early = self._lowest_phrases(unscored.forest)
        gain = bracket_gains(parser.grammar, forest.nodes, self._beliefs.votes)
        is_chosen, layer = minimum_risk(forest.graph, gain), None
        is_plain = decoding.decoder == "pcfg"
        if parser.rescorer and decoding.rescore and not is_plain:
            forest, layer = hashed_layer(
                parser.rescorer,
                parser.templates,
                lambda other: parser._replace(templates=other).unscored(batch, decoding)[0],
                Reader(GLOSSARY, self._sentence, "first", TERMS.margin, range(len(names))),
                lambda forest, node: self._words(*_phrase(forest, node)[1:]),
            )
        history = None if is_plain else parser.history
        self._scored = ScoredForest(forest, history, layer, self._naming(forest), is_chosen)
        self.search = self._scored.search("phrases", decoding.decoder, self._beliefs)

    def _words(self, start: int, end: int) -> str:
        first, last = self._names[start], self._names[end - 1]
        return first if end - start == 1 else f"{first} to {last}"

    def _name(self, phrase: _Phrase) -> str:
        if phrase[0] == ROOT_SYMBOL:
            return "no phrase but the sentence"
        return f"{self._sentence.symbol(phrase[0])} over {self._words(*phrase[1:])}"

    def _is_whole(self, forest: Forest) -> np.ndarray:
        """A mask of the nodes that are whole phrases, and not tags or the rest of a phrase."""
        label = forest.nodes.label
        is_tag = label % 2 == 1
        return ~is_tag & (self._parser.grammar.brackets[label // 2 * ~is_tag, 0] != NONE)

    def _naming(self, forest: Forest) -> Names:
        sentence, label, is_whole = self._sentence, forest.nodes.label, self._is_whole(forest)

        def choice(node: int) -> str:
            return self._name(_phrase(forest, node)) if is_whole[node] or label[node] & 1 else ""

        def step(edge: int, side: int) -> str:
            rule = forest.edges.rule[edge]
            place = ("first", "second")[side]
            return "in a fragment" if rule == NONE else f"{place} in {sentence.rule(rule)}"

        by_rules = self._parser.training.context == "rules"
        return Names(
            "PCFG",
            "tagger and casing",
            choice,
            lambda node: sentence.symbol(label[node]),
            step if by_rules else None,
        )

    def _lowest_phrases(self, forest: Forest) -> list[dict[_Phrase, float]]:
        """For each word, the posterior of each phrase being its lowest, by proposal scores."""
        graph, nodes, is_whole = forest.graph, forest.nodes, self._is_whole(forest)
        sums = inside_outside(graph, forest.edges.proposal)
        above: dict[int, dict[_Phrase, float]] = defaultdict(lambda: defaultdict(float))
        words: list[dict[_Phrase, float]] = [defaultdict(float) for _ in self._names]
        for node in range(len(is_whole)):
            own = above.pop(node, None)
            if is_whole[node] or own is None:
                own = {_phrase(forest, node): float(sums.node[node])}
            if nodes.label[node] & 1:
                for phrase, mass in own.items():
                    words[nodes.start[node]][phrase] += mass
            for edge in range(graph.first_edge[node], graph.first_edge[node + 1]):
                for child in int(graph.left[edge]), int(graph.right[edge]):
                    for phrase, mass in own.items() if child != NONE else ():
                        above[child][phrase] += mass * float(sums.share[edge])
        return words

    def decision(self, word: int) -> Decision:
        scored, final, early = self._scored, self._final[word], self._early[word]
        forest, (label, start, end) = scored.forest, scored.forest.nodes[:3]
        is_whole, has_word = self._is_whole(forest), (start <= word) & (word < end)
        leaf = node = int(np.argmax(scored.is_used & has_word & (label % 2 == 1)))
        while not is_whole[node] and scored.way_in(node) != NONE:
            node = scored.parents[scored.way_in(node)]
        phrases = {self._name(each): each for each in early | final}
        choice = self._name(_phrase(forest, node))
        found = (
            Rival(name, final.get(own, 0.0), early.get(own, 0.0)) for name, own in phrases.items()
        )
        rivals = [
            one
            for at, one in enumerate(ranked(choice, found))
            if at < 2 or max(one.probability, one.unpruned) >= _LEAST_LISTED
        ]
        contrast = None
        for rival in rivals[1:2]:
            symbol, first, stop = phrases[rival.name]
            is_rival = (label == symbol) & (start == first) & (end == stop)
            is_lower = (
                is_whole & has_word & ((end - start < stop - first) | (symbol == ROOT_SYMBOL))
            )
            contrast = scored.contrast(word, rival.name, is_rival, is_lower)
        rule = forest.edges.rule[scored.way_in(leaf)]
        outcomes = f"the rule {self._sentence.rule(rule)}", f"the word {self._names[word]}"
        expanded = self._beliefs.expansions
        expansions = None if expanded is None else int(expanded[start == word].sum())
        return Decision(choice, rivals, scored.backoffs(leaf, *outcomes), contrast, expansions)

    def notes(self, word: int) -> Iterator[str]:
        """How the trees weighed a word's tags, where they had a choice."""
        nodes, totals = self._scored.forest.nodes, defaultdict[str, float](float)
        for node in np.flatnonzero((nodes.start == word) & (nodes.label % 2 == 1)):
            totals[self._sentence.symbol(nodes.label[node])] += self._beliefs.posterior[node]
        if len(totals) > 1:
            shares = (
                f"{tag} {totals[tag]:.3f}" for tag in sorted(totals, key=lambda t: -totals[t])
            )
            yield f"The trees decide among the tagger's tags, and give {', '.join(shares)}."


def _phrase(forest: Forest, node: int) -> _Phrase:
    symbol, start, end = (int(column[node]) for column in forest.nodes[:3])
    return symbol, start, end
