"""The reasons for a sentence's heads and relations."""

from collections.abc import Iterator, Sequence
from functools import cache, cached_property

import numpy as np

from spacy_infctx.decode.forest import NONE, Forest
from spacy_infctx.explanation.arc_terms import GLOSSARY, ParsedSentence
from spacy_infctx.explanation.hashed import described
from spacy_infctx.explanation.reasons import Contrast, Decision, Rival
from spacy_infctx.explanation.scores import Layer, Names, ScoredForest, Weight, joined, ranked
from spacy_infctx.explanation.wording import Reader, terms_of
from spacy_infctx.lexicon.batch import Batch
from spacy_infctx.linear.factors import VARIANT, feature_places
from spacy_infctx.linear.templates import split_cell
from spacy_infctx.parser.dependencies.forest import ARC, SIBLING, WHOLE
from spacy_infctx.parser.dependencies.forest_factors import N_GROUPS, NO_FACTOR, TERMS, find_factors
from spacy_infctx.parser.dependencies.model import DependencyParser, ParsedArcs
from spacy_infctx.parser.dependencies.pairs import AT_ROOT, DEPENDENT, HEAD, SIDE
from spacy_infctx.parser.dependencies.syntax import ArcPruning, Search
from spacy_infctx.parser.dependencies.tokens import COMMON, FIRST_ROW, KIND, TokenTable
from spacy_infctx.settings import Decoding

# Most words keep no rival under the model's own floors, and the reader wants to see the nearest.
_WIDER = ArcPruning(pair=1e-5, arc=1e-5, edge=2e-5, rescored=1.0)
_LEAST_LISTED = 1e-3
_ROOT = -1  # as a head


class ArcReasons:
    def __init__(
        self,
        parser: DependencyParser,
        batch: Batch,
        parsed: ParsedArcs,
        decoding: Decoding,
        names: Sequence[str],
    ) -> None:
        """The reasons for how a batch of one sentence, whose words have `names`, was `parsed`."""
        self._parser, self._parsed, self._names = parser, parsed, names
        text, tagged = parser.tagger.tag_chunk(batch, decoding)
        tokens, self._pieces = parser.tabulator.tabulate(parser.cut(text), tagged), []
        for number in range(len(tokens.starts) - 1):
            words, own = (
                range(*tokens.starts[number : number + 2]),
                tokens.sentences(number, number + 1),
            )
            given = None if batch.relations is None else batch.relations[words]
            (search,) = parser.searches(own, decoding, given)
            (wider,) = parser.searches(own, decoding, given, _WIDER)
            sentence = ParsedSentence(parser, text, tagged.labels, tokens.table[tokens.rows()])
            piece = _Piece(sentence, own, words, names, decoding, search, wider)
            self._pieces += [piece] * len(words)
        self.search = joined([piece.search for piece in dict.fromkeys(self._pieces)])

    def decision(self, word: int) -> Decision:
        return self._pieces[word].decision(word)

    def notes(self, word: int) -> Iterator[str]:
        """What was done to the decoder's arc afterwards."""
        piece, parser, final = self._pieces[word], self._parser, self._parsed.heads[word] - 1
        head, relation = piece.chosen[word]
        name = parser.relations[self._parsed.relations[word]]
        if head == _ROOT and final != _ROOT:
            yield f"The sentence was parsed in pieces, and its piece hung on {self._names[final]}."
        elif head != final:
            yield f"Its lifted arc was then restored to {self._names[final]}."
        elif not parser.syntax.relations[relation].startswith(name):
            yield f"Its head may have that relation only once, so it became {name}."


class _Candidates:
    """One forest's nodes as arcs. Each array is [node], and words count within the sentence."""

    def __init__(self, search: Search, forest: Forest, words: range) -> None:
        items, arcs = search.built.items_of(forest), search.arcs
        pair = arcs.pair[items[:, ARC]]
        heads = arcs.pairs.heads()[pair]
        self.forest, self.is_whole = forest, items[:, SIBLING] == WHOLE
        self.word = np.where(items[:, ARC] == NONE, _ROOT, arcs.pairs.dependents()[pair] + words[0])
        self.head = np.where(heads > 0, heads - 1 + words[0], _ROOT)
        self.relation = arcs.relation[items[:, ARC]]

    def with_arc(self, word: int, arc: tuple[int, int]) -> np.ndarray:
        """A mask of the nodes that give a word this head and relation."""
        is_own = self.is_whole & (self.word == word)
        return is_own & (self.head == arc[0]) & (self.relation == arc[1])

    def totals(self, word: int, posterior: np.ndarray) -> dict[tuple[int, int], float]:
        """The sum of posterior[node] for each head and relation of a word."""
        totals: dict[tuple[int, int], float] = {}
        for node in np.flatnonzero(self.is_whole & (self.word == word)):
            arc = int(self.head[node]), int(self.relation[node])
            totals[arc] = totals.get(arc, 0.0) + float(posterior[node])
        return totals


class _Piece:
    """A sentence, or as much of a long one as was parsed together."""

    def __init__(
        self,
        sentence: ParsedSentence,
        tokens: TokenTable,
        words: range,
        names: Sequence[str],
        decoding: Decoding,
        search: Search,
        wider: Search,
    ) -> None:
        self._sentence, self._tokens, self._words, self._names = sentence, tokens, words, names
        self._decoding, self._search, self._wider = decoding, search, wider
        forest, self._beliefs = search.solve(decoding)
        heads, relations = search.choose(forest, self._beliefs.votes)
        heads = np.where(heads > 0, heads - 1 + words[0], _ROOT)
        self.chosen = dict(
            zip(words, zip(heads.tolist(), relations.tolist(), strict=True), strict=True)
        )
        is_marginal = decoding.decoder == "marginal"
        forest = search.unscored.refined()[0] if is_marginal else search.unscored.forest
        self._final = _Candidates(search, forest, words)
        self._scored = self._score(search, self._final, search.kept)
        self._wide = _Candidates(wider, wider.built.forest, words)
        self.search = self._scored.search("arcs", decoding.decoder, self._beliefs)

    @cached_property
    def _unpruned(self) -> ScoredForest:
        return self._score(self._wider, self._wide, np.arange(len(self._wide.forest.graph.left)))

    def _arc_name(self, arc: tuple[int, int]) -> str:
        head, relation = arc
        return (
            "the root"
            if head == _ROOT
            else f"{self._sentence.relation(relation)} of {self._names[head]}"
        )

    def _score(self, search: Search, nodes: _Candidates, edges: np.ndarray) -> ScoredForest:
        """`edges` are the places of the forest's edges in the one that was built."""
        sentence, graph, syntax = self._sentence, nodes.forest.graph, self._sentence.parser.syntax
        is_chosen = np.logical_or.reduce([nodes.with_arc(*each) for each in self.chosen.items()])

        def choice(node: int) -> str:
            arc = self._arc_name((nodes.head[node], nodes.relation[node]))
            return f"{self._names[nodes.word[node]]} as {arc}" if nodes.is_whole[node] else ""

        def symbol(node: int) -> str:
            if nodes.word[node] == _ROOT:
                return "the sentence"
            kind = sentence.kind(sentence.rows[nodes.word[node], KIND])
            return f"{kind} as {sentence.relation(nodes.relation[node])}"

        def step(edge: int, side: int) -> str:
            dependent, rest = graph.left[edge], graph.right[edge]
            if rest == NONE:
                return "at the top of the tree"
            where = "left" if nodes.word[dependent] < nodes.word[rest] else "right"
            if side:
                return f"which has {symbol(dependent)} on its {where}"
            return f"on the {where} of {symbol(rest)}"

        by_rules = sentence.parser.training.context == "rules"
        names = Names("grammar", "proposal", choice, symbol, step if by_rules else None)
        if self._decoding.decoder == "pcfg":
            return ScoredForest(nodes.forest, None, None, names, is_chosen)
        layer = self._layer(search, edges) if self._decoding.rescore else None
        history = syntax.history._replace(scorer=search.built.scorer)
        return ScoredForest(nodes.forest, history, layer, names, is_chosen)

    def _layer(self, search: Search, edges: np.ndarray) -> Layer | None:
        syntax, table = self._sentence.parser.syntax, self._tokens.table
        if (layer := syntax.layer) is None:
            return None
        factors = find_factors(self._tokens, search.arcs, syntax.frames.bits, search.built)
        reader = Reader(GLOSSARY, self._sentence, "dependent", FIRST_ROW, self._words)
        model, templates = layer.model(), layer.templates

        @cache
        def of_factor(factor: int) -> list[Weight]:
            number = int(factors.first[: N_GROUPS + 1].searchsorted(factor, "right")) - 1
            group, scalars = TERMS.groups[number], factors.scalars[factor]
            values = dict(zip(TERMS.scalars, scalars.tolist(), strict=True))
            for term in {term for one in templates.groups[group] for term in terms_of(one)}:
                if term not in values:
                    anchor, column, offset = split_cell(term)
                    values[term] = int(table[values[anchor] + offset, TERMS.columns.index(column)])
            places = feature_places(model, number, table, scalars[None])[0]
            steps = layer.weights[places].astype(int) + layer.weights[places + 1 + scalars[VARIANT]]
            word, head = (self._words[0] + scalars[at] - FIRST_ROW for at in (DEPENDENT, HEAD))
            under = "as the root" if scalars[SIDE] == AT_ROOT else f"under {self._names[head]}"
            about, found = f"{self._names[word]} {under}", steps * (places != 0) * layer.scale
            own = described(reader, templates, group, about, values, found)
            return [weight._replace(word=word) for weight in own]

        def weights(edge: int) -> list[Weight]:
            own = factors.of_edge[edges[edge]].tolist()
            return [weight for factor in own if factor != NO_FACTOR for weight in of_factor(factor)]

        scores = layer.scores(search.built.forest.graph, factors)[edges]
        return Layer(layer.hpyp_weight, scores, weights)

    def decision(self, word: int) -> Decision:
        scored, beliefs, sentence = self._scored, self._beliefs, self._sentence
        final = self._final.totals(word, beliefs.posterior)
        early = self._wide.totals(word, self._wider.posterior)
        arcs = {self._arc_name(arc): arc for arc in final | early}
        choice = self._arc_name(self.chosen[word])
        found = (
            Rival(name, final.get(arc, 0.0), early.get(arc, 0.0)) for name, arc in arcs.items()
        )
        rivals = ranked(choice, found)
        others = [one for one in rivals if arcs[one.name][0] != self.chosen[word][0]]
        rivals = [
            one
            for at, one in enumerate(rivals)
            if at < 2 or one in others[:1] or max(one.probability, one.unpruned) >= _LEAST_LISTED
        ]
        contrast = self._contrast(word, arcs[rivals[1].name]) if rivals[1:] else None
        node = int(np.argmax(self._final.with_arc(word, self.chosen[word]) & scored.is_used))
        head, relation = self.chosen[word]
        where = "" if head == _ROOT else " on the left" if word < head else " on the right"
        rule = f"{sentence.kind(sentence.rows[word, KIND])} as {sentence.relation(relation)}{where}"
        emitted = sentence.word_or(word, sentence.rows[word, COMMON], "")
        emitted = (
            f"the word {emitted}" if emitted else f"a rare word that is {sentence.label(word)}"
        )
        backoffs = scored.backoffs(node, f"the dependent {rule}", emitted)
        expanded = beliefs.expansions
        expansions = None if expanded is None else int(expanded[self._final.word == word].sum())
        return Decision(choice, rivals, backoffs, contrast, expansions)

    def _contrast(self, word: int, arc: tuple[int, int]) -> Contrast | None:
        is_rival, scored = self._final.with_arc(word, arc), self._scored
        if not is_rival.any():
            is_rival, scored = self._wide.with_arc(word, arc), self._unpruned
        return scored.contrast(word, self._arc_name(arc), is_rival, np.zeros_like(is_rival))
