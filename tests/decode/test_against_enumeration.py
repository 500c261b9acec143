"""Every decoder on tiny models, against a list of all analyses scored by a textbook HPYP."""

import math
from collections import Counter, defaultdict
from functools import cache
from itertools import product
from typing import NamedTuple

import numpy as np
import pytest
from plain_hpyp import PlainHpyp

from spacy_infctx.decode import decoders
from spacy_infctx.decode.astar import Search, search
from spacy_infctx.decode.derivations import edge_parents
from spacy_infctx.decode.dynamic import inside_outside, viterbi
from spacy_infctx.decode.forest import NONE
from spacy_infctx.decode.marginal import Floors, marginals
from spacy_infctx.decode.mcmc import Chain, draw
from spacy_infctx.hpyp.estimation.pruning import NO_PRUNING
from spacy_infctx.lexicon.batch import Batch
from spacy_infctx.parser.phrases.builder import ChartPruning
from spacy_infctx.parser.recipes import train_parser
from spacy_infctx.settings import Decoding, Training
from spacy_infctx.tagger.recipes import train_tagger
from spacy_infctx.treebank import Sentence, Tree
from spacy_infctx.treebank.transforms.binarise import binarise


class Case(NamedTuple):
    unscored: object
    analyses: list  # each a frozenset of (label, start, end)
    scores: np.ndarray  # under the infinite-context model
    simple_scores: np.ndarray  # under the PCFG or HMM

    def names(self, forest=None):
        return list(zip(*(part.tolist() for part in (forest or self.unscored.forest).nodes[:3])))  # noqa: B905

    def posterior(self, scores, forest=None):
        weights = np.exp(scores - np.logaddexp.reduce(scores))
        total = Counter()
        for analysis, weight in zip(self.analyses, weights, strict=True):
            total.update(dict.fromkeys(analysis, weight))
        return [1.0 if name[0] == NONE else total[name] for name in self.names(forest)]

    def analysis(self, nodes):
        names = self.names()
        return frozenset(names[node] for node in nodes if names[node][0] != NONE)


def plain_pair(scorer, training, rule_events, word_events):
    """Plain hierarchies of rules and of words, with the trained model's hyperparameters."""
    return [
        PlainHpyp(events, probabilities.prior, max_depth=training.max_context)
        for events, probabilities in ((rule_events, scorer.rules), (word_events, scorer.words))
    ]


def tagging_case(max_context):
    rng = np.random.default_rng(1)
    sentences = []
    for _ in range(150):
        tags = rng.choice(list("ABC"), rng.integers(2, 7), p=[0.5, 0.3, 0.2]).tolist()
        tags[-1] = tags[0]
        words = [rng.choice(list({"A": "xxy", "B": "yyzx", "C": "zzx"}[tag])) for tag in tags]
        sentences.append(Sentence([str(word) for word in words], tags))
    training = Training(seating="minimal", rescore=False, max_context=max_context)
    tagger = train_tagger(sentences, training)

    def events(words, labels):
        history = (0, *(label + 1 for label in labels))
        rules = [(history[: at + 1][::-1], (*history, 0)[at + 1]) for at in range(len(history))]
        return rules, [(history[: at + 2][::-1], word) for at, word in enumerate(words)]

    seen = [events(s.words, [tagger.tags.index(tag) for tag in s.tags]) for s in sentences]
    rule_events, word_events = ([event for part in seen for event in part[at]] for at in (0, 1))
    rules, emissions = plain_pair(
        tagger.sequence.history.scorer, training, rule_events, word_events
    )
    words = list("xyxzx")
    text, readings = tagger.read(Batch.of([words]))
    ids = dict(zip(words, text.word[text.types], strict=True))
    lexicon, bigram = tagger.sequence.lexicon, tagger.sequence.bigram
    options = [readings.label[slice(*readings.first[kind : kind + 2])] for kind in text.types]
    analyses, scores = [], []
    for labels in product(*(option.tolist() for option in options)):
        analyses.append(frozenset((label, at, at + 1) for at, label in enumerate(labels)))
        scores.append([0.0, 0.0])
        for context, rule in events(words, labels)[0]:
            base = bigram[context[0], rule]
            scores[-1] += np.log([rules.probability(context, rule, base), base])
        for context, word in events(words, labels)[1]:
            base = lexicon.base_measure(np.array([context[0] - 1]), np.array([ids[word]]))[0]
            scores[-1] += np.log(
                [emissions.probability(u, word, base) for u in (context, context[:1])]
            )
    return Case(tagger.unscored(text, readings, plain=True), analyses, *np.array(scores).T)


def random_tree(rng, label, depth=0):
    if label.islower():
        return Tree(label, [str(rng.choice(list({"n": "xxy", "v": "yyx"}[label])))])
    expansions = {"S": ["Nv", "nvN", "NS"], "N": ["n", "nn", "NS", "vN"]}[label]
    children = expansions[0] if depth > 2 else rng.choice(expansions[: 2 + (depth < 2) * 2])
    return Tree(label, [random_tree(rng, child, depth + 1) for child in children])


def parsing_case(context):
    rng = np.random.default_rng(2)
    trees = [Tree("ROOT", [random_tree(rng, "S")]) for _ in range(120)]
    training = Training(seating="minimal", rescore=False, context=context)
    parser = train_parser([Sentence(t.leaves(), t.tags(), tree=t) for t in trees], training)

    def events(tree, ancestors=()):
        """(context, dish, is it a word) for each node."""
        if tree.is_tag:
            yield (tree.label, *ancestors), tree.children[0], True
            return
        rule = (tree.label, *(child.label for child in tree.children))
        yield (tree.label, *ancestors), rule, False
        for side, child in enumerate(tree.children):
            step = (rule, side) if context == "rules" else tree.label
            yield from events(child, (step, *ancestors))

    seen = [event for tree in trees for event in events(binarise(tree))]
    rule_events, word_events = ([e[:2] for e in seen if e[2] == kind] for kind in (False, True))
    rules, emissions = plain_pair(parser.history.scorer, training, rule_events, word_events)
    grammar = defaultdict(Counter)
    for _, rule in rule_events:
        grammar[rule[0]][rule] += 1
    words = list("xyyxy")

    @cache
    def all_trees(label, start, end):
        if label.islower():
            return [Tree(label, [words[start]])] * (end - start == 1)
        found = []
        for _, *children in grammar[label]:
            if len(children) == 1:
                found += [Tree(label, [child]) for child in all_trees(children[0], start, end)]
                continue
            for split in range(start + 1, end):
                parts = all_trees(children[0], start, split), all_trees(children[1], split, end)
                found += [Tree(label, list(pair)) for pair in product(*parts)]
        return found

    def spans(tree, start=0):
        names = parser.tags if tree.is_tag else parser.grammar.symbols
        yield 2 * names.index(tree.label) + tree.is_tag, start, start + len(tree.leaves())
        for child in [] if tree.is_tag else tree.children:
            yield from spans(child, start)
            start += len(child.leaves())

    batch, lexicon = Batch.of([words]), parser.tagger.sequence.lexicon
    text, _ = parser.tagger.read(batch)
    ids = dict(zip(words, text.word[text.types], strict=True))
    candidates = all_trees("ROOT", 0, len(words))
    scores = np.zeros((len(candidates), 2))
    for row, tree in zip(scores, candidates, strict=True):
        for u, dish, is_word in events(tree):
            if is_word:
                base = lexicon.base_measure(
                    np.array([parser.tags.index(u[0])]), np.array([ids[dish]])
                )[0]
                row += np.log([emissions.probability(part, dish, base) for part in (u, u[:1])])
            else:
                base = grammar[u[0]][dish] / grammar[u[0]].total()
                row += np.log([rules.probability(u, dish, base), base])
    unscored, _ = parser.unscored(batch, Decoding(decoder="pcfg"), ChartPruning(0.0, 0.0))
    return Case(unscored, [frozenset(spans(tree)) for tree in candidates], *scores.T)


@pytest.fixture(
    scope="module",
    params=[
        (tagging_case, None),
        (tagging_case, 2),
        (parsing_case, "rules"),
        (parsing_case, "labels"),
    ],
    ids=["tags", "tags-2", "rules", "labels"],
)
def case(request):
    make, option = request.param
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr("spacy_infctx.hpyp.estimation.history.PRUNING", NO_PRUNING)
        case = make(option)
    assert len(case.analyses) > 15
    gap = np.subtract(case.posterior(case.scores), case.posterior(case.simple_scores))
    assert np.abs(gap).max() > 0.01, "context must matter, or the tests show nothing"
    return case


def test_the_forest_holds_every_analysis_once(case):
    graph = case.unscored.forest.graph
    count = math.exp(inside_outside(graph, np.zeros(len(graph.left))).inside[0])
    assert count == pytest.approx(len(case.analyses))


def test_pcfg(case):
    beliefs = decoders.by_best_proposal(case.unscored.forest)
    best = case.analyses.index(case.analysis(np.flatnonzero(beliefs.votes)))
    assert case.simple_scores[best] == pytest.approx(case.simple_scores.max())
    assert beliefs.posterior == pytest.approx(case.posterior(case.simple_scores), abs=1e-5)


def test_marginal(case):
    forest = case.unscored.forest
    sums = inside_outside(forest.graph, marginals(forest, case.unscored.scorer, Floors()).proposal)
    assert sums.node == pytest.approx(case.posterior(case.scores), abs=1e-5)
    assert sums.inside[0] == pytest.approx(np.logaddexp.reduce(case.scores), abs=1e-4)


def test_marginal_with_its_usual_pruning_is_close(case):
    forest, beliefs = case.unscored.solve(None, Decoding())
    assert beliefs.posterior == pytest.approx(case.posterior(case.scores, forest), abs=0.03)


@pytest.mark.parametrize("full_frontier", [True, False])
def test_astar_meets_every_analysis_with_its_score(case, full_frontier):
    forest, count = case.unscored.forest, len(case.analyses)
    heuristic = inside_outside(forest.graph, forest.edges.proposal).inside
    found = search(forest, case.unscored.scorer, heuristic, Search(4096, full_frontier, 1.0, count))
    owner = edge_parents(forest.graph)
    scores = {case.analysis(owner[found.steps(at)]): found.score[at] for at in range(count)}
    assert [scores[analysis] for analysis in case.analyses] == pytest.approx(case.scores, abs=1e-4)


@pytest.mark.parametrize("heuristic", ["local", "full"])
def test_astar_finds_the_best(case, heuristic):
    forest, beliefs = case.unscored.solve(None, Decoding(decoder="astar", heuristic=heuristic))
    chosen = {name for name, vote in zip(case.names(forest), beliefs.votes, strict=True) if vote}
    best = case.analyses.index({name for name in chosen if name[0] != NONE})
    assert case.scores[best] == pytest.approx(case.scores.max())


def test_astar_with_a_queue_of_one_still_ends_in_an_analysis(case):
    beliefs = decoders.by_search(case.unscored.forest, case.unscored.scorer, Search(beam=1))
    assert case.analysis(np.flatnonzero(beliefs.votes)) in case.analyses


@pytest.mark.parametrize("proposal", ["context", "pcfg", "uniform"])
def test_the_chain_is_stationary_at_the_posterior(case, proposal):
    if proposal == "uniform":
        forest = case.unscored.forest.scored(
            proposal=np.zeros(len(case.unscored.forest.edges.proposal))
        )
        beliefs = decoders.by_sampling(forest, case.unscored.scorer, Chain(400_000, 0))
    else:
        decoding = Decoding(decoder="mcmc", proposal=proposal, samples=100_000)
        forest, beliefs = case.unscored.solve(None, decoding)
    tolerance = 0.03 if proposal == "context" else 0.015  # the first is pruned
    assert beliefs.posterior == pytest.approx(case.posterior(case.scores, forest), abs=tolerance)


def test_minimum_risk(case):
    gain = np.array(case.posterior(case.scores)) - 0.4
    of = dict(zip(case.names(), gain, strict=True))
    chosen = case.analysis(np.flatnonzero(decoders.minimum_risk(case.unscored.forest.graph, gain)))
    best = max(sum(of[name] for name in analysis) for analysis in case.analyses)
    assert sum(of[name] for name in chosen) == pytest.approx(best)


def test_k_best_and_random_draws(case):
    graph, weights = case.unscored.forest.graph, case.unscored.forest.edges.proposal
    expected = np.sort(case.simple_scores)[::-1][:10]
    assert decoders.k_best(graph, weights, 10).score == pytest.approx(expected, abs=1e-4)
    assert viterbi(graph, weights).inside[0] == pytest.approx(expected[0], abs=1e-4)
    sums = inside_outside(graph, weights)
    used = np.bincount(draw(graph, sums.share, 20_000, 1).used_edges(), minlength=len(weights))
    assert used / 20_000 == pytest.approx(sums.edge, abs=0.015)
