"""The chart, the forest and the decoders, against a list of all trees."""

import math
from collections import Counter
from itertools import product

import numpy as np
import pytest

from spacy_infctx.decode.decoders import k_best
from spacy_infctx.decode.derivations import edge_parents
from spacy_infctx.decode.forest import NONE
from spacy_infctx.hpyp.automaton import START, advance, log_prob
from spacy_infctx.hpyp.scorer import FIRST_TRANSITION
from spacy_infctx.kernels.jit import kernel
from spacy_infctx.lexicon.batch import Batch
from spacy_infctx.parser.dependencies import decoder
from spacy_infctx.parser.dependencies.derivations import derive
from spacy_infctx.parser.dependencies.eisner import Chart, arc_posteriors
from spacy_infctx.parser.dependencies.forest import _REPEAT_PENALTY
from spacy_infctx.parser.dependencies.forest_factors import TERMS, find_factors
from spacy_infctx.parser.dependencies.grammar import WORD_BASE, Grammar, transitions
from spacy_infctx.parser.dependencies.syntax import ArcPruning
from spacy_infctx.parser.dependencies.tokens import COMMON, FIRST_ROW, KIND
from spacy_infctx.rescorer.decoding import likeliest_analyses
from spacy_infctx.settings import Decoding
from spacy_infctx.treebank.heads import find_head_fault

WORDS = ["Manden", "ser", "huset", "der"]
NO_EDGE_DROPPED = ArcPruning(pair=0.0, arc=2e-3, edge=1e-300, rescored=0.0)


def projective_trees(size):
    for heads in product(range(size + 1), repeat=size):
        spans = [sorted(arc) for arc in enumerate(heads, 1)]
        crosses = any(a < c < b < d for a, b in spans for c, d in spans)
        if heads.count(0) == 1 and not crosses and not find_head_fault(heads):
            yield heads


@pytest.mark.parametrize("size", [1, 2, 5])
def test_arc_posteriors(size):
    chart = Chart.allocate(size)
    chart.weight[:] = np.random.default_rng(size).random((size, size))
    expected = np.zeros((size, size))
    for heads in projective_trees(size):
        arcs = [head - 1 if head else word for word, head in enumerate(heads)], range(size)
        expected[arcs] += chart.weight[arcs].prod()
    arc_posteriors(chart, size)
    assert chart.posterior == pytest.approx(expected / expected[:, 0].sum())


def test_arc_posteriors_survive_a_total_that_underflows():
    chart = Chart.allocate(100)
    chart.weight[:] = 1e-11
    arc_posteriors(chart, 100)
    assert chart.posterior.sum(axis=0) == pytest.approx(np.ones(100))


@kernel
def follow(scorer, rule, base, parent, step, word, states):
    total = 0.0
    for node in range(len(rule)):
        before = START if parent[node] == NONE else states[parent[node]]
        state = states[node] = advance(scorer.automaton, before, step[node])
        total += log_prob(scorer.automaton, scorer.rules, state, rule[node], base[node])
        if word[node] != NONE:
            total += log_prob(
                scorer.automaton, scorer.words, state, word[node], math.log(WORD_BASE)
            )
    return total


def hpyp_scores(syntax, tokens, heads, relations):
    """A tree's log-probability under the HPYP and under its base, by the trainer's derivation."""
    head = np.array([head - 1 if head else word for word, head in enumerate(heads)])
    known = syntax.grammar.rules
    rules, nodes = derive(
        *tokens.table[tokens.rows()][:, [KIND, COMMON]].T, head, np.array(relations), known
    )
    counts = np.pad(syntax.grammar.counts, (0, len(rules) - len(known)))
    base = np.log(Grammar.of(rules, counts, len(syntax.relations)).base_measure(nodes.rule))
    steps = np.r_[transitions(known, "rules"), transitions(rules[len(known) :], "labels")]
    step = np.where(
        nodes.parent == NONE, FIRST_TRANSITION, steps[nodes.rule[nodes.parent], nodes.side]
    )
    states = np.zeros(len(step), np.int64)
    scorer = syntax.history.scorer
    return follow(scorer, nodes.rule, base, nodes.parent, step, nodes.word, states), base.sum()


def tabulated(model, words):
    return model.tabulator.tabulate(*model.tagger.tag_chunk(Batch.of([words]), Decoding()))


@pytest.fixture(scope="module")
def search(model):
    return model.syntax.search(tabulated(model, WORDS), NO_EDGE_DROPPED, rescore=False)


@pytest.fixture(scope="module")
def trees(model, search):
    """Each tree over the proposed arcs, with its score under the HPYP and under the baseline."""
    arcs, tokens, found = search.arcs, tabulated(model, WORDS), {}
    word, head = arcs.pairs.dependents()[arcs.pair], arcs.pairs.heads()[arcs.pair]
    local = np.log(arcs.pairs.weight[arcs.pair] * arcs.share)
    for heads in projective_trees(len(WORDS)):
        choices = [np.flatnonzero((word == at) & (head == own)) for at, own in enumerate(heads)]
        for chosen in map(list, product(*choices)):
            relations = tuple(arcs.relation[chosen].tolist())
            scores = hpyp_scores(model.syntax, tokens, heads, relations)
            bits = model.syntax.frames.single[list(relations)]
            single = [arc for arc in zip(heads, bits, strict=True) if arc[1]]
            penalty = _REPEAT_PENALTY * (len(single) - len(set(single)))
            found[heads, relations] = np.array(scores) + local[chosen].sum() - penalty
    assert len(found) > 50
    return found


def decode(search, **settings):
    forest, beliefs = search.solve(Decoding(**settings))
    return forest, beliefs, tuple(map(tuple, search.choose(forest, beliefs.votes).tolist()))


def posteriors(trees):
    total, found = np.logaddexp.reduce([score for score, _ in trees.values()]), Counter()
    for (heads, relations), (score, _) in trees.items():
        for arc in zip(range(len(heads)), heads, relations, strict=True):
            found[arc] += math.exp(score - total)
            found[arc[:2]] += math.exp(score - total)
    return found


def test_the_forest_has_each_tree_once(search, trees):
    forest = search.unscored.forest
    total = np.logaddexp.reduce([score for _, score in trees.values()])
    listed = [
        (tuple(map(tuple, search.choose(forest, beliefs.votes).tolist())), probability)
        for probability, beliefs in likeliest_analyses(forest, len(trees) + 1)
    ]
    assert len(listed) == len(trees)
    assert dict(listed) == pytest.approx({t: math.exp(s - total) for t, (_, s) in trees.items()})


@pytest.mark.parametrize(
    ("settings", "tolerance"), [({}, 1e-6), ({"decoder": "mcmc", "samples": 20_000}, 0.02)]
)
def test_posteriors_and_minimum_risk(search, trees, settings, tolerance):
    forest, beliefs, chosen = decode(search, **settings)
    arcs, expected = search.arcs, posteriors(trees)
    words, heads = arcs.pairs.dependents()[arcs.pair], arcs.pairs.heads()[arcs.pair]
    wanted = [expected[arc] for arc in zip(words, heads, arcs.relation, strict=True)]
    assert search.arc_votes(forest, beliefs.posterior) == pytest.approx(wanted, abs=tolerance)

    def gain(tree):
        own = zip(range(len(WORDS)), *tree, strict=True)
        return sum(expected[arc] + 0.5 * expected[arc[:2]] for arc in own)

    assert chosen == max(trees, key=gain)


@pytest.mark.parametrize("rescore", [False, True])
def test_the_support_of_each_head_is_its_marginal(model, trees, rescore):
    syntax, tokens = model.syntax, tabulated(model, WORDS)
    # What the layer prunes afterwards must not count.
    search = syntax.search(tokens, NO_EDGE_DROPPED._replace(rescored=0.3), rescore)
    pairs, forest = search.arcs.pairs, search.built.forest
    scores = {tree: score for tree, (_, score) in trees.items()}
    if rescore:
        factors = find_factors(tokens, search.arcs, syntax.frames.bits, search.built)
        by_edge = syntax.layer.scores(forest.graph, factors)
        listed, parents = k_best(forest.graph, by_edge, len(trees)), edge_parents(forest.graph)
        for at, score in enumerate(listed.score):
            votes = np.bincount(parents[listed.steps(at)], minlength=len(forest.nodes.label))
            tree = tuple(map(tuple, search.choose(forest, votes.astype(float)).tolist()))
            scores[tree] = score + syntax.layer.hpyp_weight * scores[tree]
    by_layer = posteriors({tree: (score, None) for tree, score in scores.items()})
    weight = dict(
        zip(zip(pairs.dependents(), pairs.heads(), strict=True), pairs.weight, strict=True)
    )
    by_proposal = posteriors(
        {
            (heads, heads): (np.log([weight[pair] for pair in enumerate(heads)]).sum(), None)
            for heads in projective_trees(len(WORDS))
            if all(pair in weight for pair in enumerate(heads))
        }
    )
    for heads in projective_trees(len(WORDS)):
        wanted = [[each[pair] for pair in enumerate(heads)] for each in (by_layer, by_proposal)]
        found = search.supported(np.array([heads, heads])).support
        assert found == pytest.approx(np.array(wanted), abs=1e-5)


@pytest.mark.parametrize(("decoder", "column"), [("astar", 0), ("pcfg", 1)])
def test_the_best_tree(search, trees, decoder, column):
    chosen = decode(search, decoder=decoder, heuristic="full")[2]
    assert chosen == max(trees, key=lambda tree: trees[tree][column])


def test_the_factors_of_a_tree_are_its_siblings_grandparents_and_phrases(model):
    words, syntax = ["Den", "gamle", "mand", "sover", "i", "haven"], model.syntax
    tokens = tabulated(model, words)
    only_the_best = syntax.pruning._replace(edge=0.99)
    arcs, built = syntax.build(tokens, syntax.proposal.pairs(tokens, 0.5), only_the_best)
    factors = find_factors(tokens, arcs, syntax.frames.bits, built)

    def described(group, *anchors):
        at = TERMS.groups.index(group)
        rows = factors.scalars[factors.first[at] : factors.first[at + 1]]
        rows = rows[:, [TERMS.scalars.index(anchor) for anchor in anchors]].tolist()
        names = ["-"] * FIRST_ROW + words
        return {" ".join(names[row] for row in each) for each in rows}

    assert described("sibling", "head", "dependent", "other") == {
        *("sover mand -", "sover haven -", "mand Den -", "mand gamle Den", "haven i -")
    }
    assert described("grandparent", "other", "head", "dependent") == {
        *("- sover mand", "- sover haven", "sover mand Den", "sover mand gamle", "sover haven i")
    }
    assert described("phrase", "other", "dependent", "last") >= {
        *("Den sover haven", "Den mand mand", "i haven haven")
    }


@pytest.mark.parametrize("effort", ["normal", "fast"])
def test_the_one_call_decoder_agrees_with_the_general_one(model, starters, monkeypatch, effort):
    sentences = [one.words for lang in ("da", "sv") for one in starters[lang, "dev"]]
    # Foreign text and a run of many sentences make large forests.
    batch = Batch.of([*sentences, [word for words in sentences[-12:] for word in words][:120]])
    text, tagged = model.tagger.tag_chunk(batch, Decoding())
    general = model._search(model.tabulator.tabulate(text, tagged), Decoding(effort=effort), None)
    assert model._decoder.is_usable
    found = [model._decoder(text, tagged, effort)]
    monkeypatch.setattr(decoder, "_ROOM", 64)
    found.append(decoder.ArcDecoder(model.syntax, model.tabulator)(text, tagged, effort))
    for arcs, support in found:
        assert np.array_equal(arcs, general.arcs)
        assert support == pytest.approx(general.support, abs=1e-5)


def test_no_head_has_two_subjects_or_objects(model, starters):
    batch = Batch.of(one.words for one in starters["sv", "train"])
    parsed = model.parse(batch, Decoding())
    heads = parsed.heads + batch.starts[:-1].repeat(np.diff(batch.starts))
    for name in "nsubj", "obj":
        own = heads[parsed.relations == model.relations.index(name)]
        assert len(own) == len(set(own)) > 20
