import math
from collections import Counter
from itertools import product

import numpy as np
import pytest
from numba import njit
from plain_hpyp import PlainHpyp

from spacy_infctx.correction.seating import with_more_of
from spacy_infctx.hpyp.automaton import START, advance, log_prob
from spacy_infctx.hpyp.backoff import lifts
from spacy_infctx.hpyp.estimation.adaptation import adapt
from spacy_infctx.hpyp.estimation.backoff import BackoffEstimator
from spacy_infctx.hpyp.estimation.contexts import Contexts, Events
from spacy_infctx.hpyp.estimation.franchise import Estimator
from spacy_infctx.hpyp.estimation.history import PRUNING
from spacy_infctx.hpyp.estimation.hyperparameters import Statistics, fit_prior, log_likelihood
from spacy_infctx.hpyp.estimation.pruning import Pruning, prune
from spacy_infctx.hpyp.estimation.trie import MAX_NODES_ON_PATH
from spacy_infctx.hpyp.histories import Histories, Steps, TrainingContexts
from spacy_infctx.hpyp.prior import Prior

SIZE = 4  # symbols; 0 begins and ends a sequence


@njit
def _follow(automaton, probabilities, history, out):
    state = START
    for symbol in history:
        state = advance(automaton, state, symbol)
    for dish in range(len(out)):
        out[dish] = np.exp(log_prob(automaton, probabilities, state, dish, -np.log(len(out))))


def predict(automaton, probabilities, history):
    out = np.empty(SIZE)
    _follow(automaton, probabilities, np.array(history, np.int32), out)
    return out


def corpus(sequences, max_depth=None):
    symbols = np.array([symbol for sequence in sequences for symbol in (0, *sequence)], np.int32)
    histories = Histories.of_sequences(symbols, np.flatnonzero(symbols == 0))
    steps = Steps.of_sequences(histories)
    events = Events(steps.cell, np.roll(symbols, -1), np.ones(len(symbols)), lambda *_: 1 / SIZE)
    return Contexts(histories, steps, max_depth), events


def some(events, which):
    return Events(*(column[which] for column in events[:3]), events.base_measure)


def compiled(contexts, franchise, *pruning):
    automaton, [probabilities] = contexts.compile([franchise], [Pruning(*pruning)])
    return automaton, probabilities


def plain_events(sequences):
    for sequence in sequences:
        for at, dish in enumerate((*sequence, 0)):
            yield (0, *sequence[:at])[::-1], dish


def context_of(contexts, node):
    cell, symbols = contexts.trie.witness[node], []
    for _ in range(contexts.trie.depth[node]):
        symbols.append(contexts.histories.symbol[cell])
        cell = contexts.histories.earlier[cell]
    return tuple(symbols)


def sequences_with_repeats(seed):
    rng = np.random.default_rng(seed)
    sequences = [rng.integers(1, SIZE, rng.integers(1, 30)).tolist() for _ in range(10)]
    return sequences + [[*sequence[: 20 + at], 1, 2] for at, sequence in enumerate(sequences)] * 2


def queries(sequences):
    """Histories that match whole contexts, and ones that part from a chain halfway."""
    for sequence in sequences[::3]:
        for end in range(0, len(sequence) + 1, 2):
            for start in range(0, end + 1, 3):
                yield [0, *sequence[start:end]]


@pytest.mark.parametrize("minimal", [True, False])
@pytest.mark.parametrize(("max_depth", "min_evidence"), [(None, 0), (None, 2), (2, 0), (14, 0)])
def test_compact_trie_predicts_as_a_plain_one(minimal, max_depth, min_evidence):
    sequences = sequences_with_repeats(min_evidence)
    contexts, events = corpus(sequences, max_depth)
    franchise = contexts.franchise(events, top_depth=0).fit(
        Estimator(minimal, sweeps=4, averaged=0)
    )
    entries = zip(*franchise.entries[:2], franchise.seating.tables, strict=True)
    seated = {(context_of(contexts, node), dish): tables for node, dish, tables in entries}
    events = list(plain_events(sequences))
    nodes = np.flatnonzero(franchise.predictive().evidence >= min_evidence)
    kept = [context_of(contexts, node) for node in nodes]
    known = {context[:depth] for context in kept for depth in range(len(context) + 1)}
    plain = PlainHpyp(
        events,
        franchise.prior,
        top_depth=0,
        max_depth=max_depth,
        tables=None if minimal else lambda context, dish, count: seated.get((context, dish), count),
        known=known,
    )
    automaton, probabilities = compiled(contexts, franchise, min_evidence)
    assert max_depth == 2 or len(contexts.trie.parent) < len(plain.customers)
    for history in queries(sequences):
        expected = [plain.probability(tuple(history[::-1]), dish, 1 / SIZE) for dish in range(SIZE)]
        assert predict(automaton, probabilities, history) == pytest.approx(expected, rel=1e-4)
        assert sum(expected) == pytest.approx(1)


def partitions(count):
    """The table sizes of every way to seat `count` customers."""
    if count == 0:
        yield ()
        return
    for sizes in partitions(count - 1):
        yield (*sizes, 1)
        for at in range(len(sizes)):
            yield (*sizes[:at], sizes[at] + 1, *sizes[at + 1 :])


def crp(sizes, prior, depth):
    """The chance of a seating, customer by customer."""
    d, c = prior.discount[depth], prior.concentration[depth]
    chance, seated = 1.0, 0
    for tables, size in enumerate(sizes):
        for present in range(size):
            chance *= (present - d if present else c + d * tables) / (c + seated)
            seated += 1
    return chance


@pytest.mark.parametrize("share", [0.0, 0.4])
def test_gibbs_sampler_has_the_posterior_over_table_counts(share):
    # One context, seen with dish 1 three times and dish 2 twice, under the root.
    contexts, events = corpus([[1], [1], [1], [2], [2]], max_depth=1)
    first = contexts.histories.symbol == 0
    events = some(events, first)
    franchise = contexts.franchise(events, top_depth=0).fit(Estimator(sweeps=0))
    origins = franchise.origins
    origins.source_prob[:], origins.source_mass[:], origins.source_share[1] = 0.4, 0.8, share

    expected = Counter()
    for ones, twos in product(partitions(3), partitions(2)):
        for asks in product([True, False], repeat=len(ones) + len(twos)):
            sent = sum(asks[: len(ones)]), sum(asks[len(ones) :])
            lower = crp(ones + twos, franchise.prior, 1)
            lower *= (1 - share * 0.8) ** sum(sent) * (share * 0.4) ** (len(asks) - sum(sent))
            for upper in product(*map(partitions, sent)):
                tables = upper[0] + upper[1]
                weight = lower * crp(tables, franchise.prior, 0) / SIZE ** len(tables)
                expected[tuple(map(len, (*upper, ones, twos)))] += weight
    found = Counter()
    for _ in range(20_000):
        franchise.resample()
        found[tuple(franchise.seating.tables)] += 1
    for tables, weight in expected.items():
        assert found[tables] / found.total() == pytest.approx(weight / expected.total(), abs=0.012)


def test_likelihood_is_that_of_the_plain_restaurants_and_the_fit_is_its_peak():
    sequences = sequences_with_repeats(0)
    contexts, events = corpus(sequences)
    franchise = contexts.franchise(events, top_depth=0).fit(Estimator(minimal=True))
    statistics = Statistics.of(contexts.trie, franchise.entries, franchise.seating)
    prior = Prior.initial()
    value, *slopes = log_likelihood(statistics, prior)
    restaurants = PlainHpyp(plain_events(sequences), prior, top_depth=0).customers
    last = len(prior.discount) - 1
    assert value == pytest.approx(
        sum(math.log(crp(n.values(), prior, min(len(u), last))) for u, n in restaurants.items())
    )
    for which, level in product(range(2), range(last + 1)):
        moved = Prior(*(column.copy() for column in prior))
        moved[which][level] += 1e-6
        slope = (log_likelihood(statistics, moved)[0] - value) / 1e-6
        assert slopes[which][level] == pytest.approx(slope, abs=0.02)
    again = fit_prior(statistics, Prior(np.full(last + 1, 0.2), np.full(last + 1, 50.0)))
    assert again.discount == pytest.approx(franchise.prior.discount, abs=0.03)
    assert log_likelihood(statistics, again)[0] > value


@pytest.mark.parametrize(
    ("max_depth", "extra_smoothing", "low", "high"),
    [(None, False, 0.9, 1.0), (None, True, 0.6, 0.9), (20, False, 0.4, 0.6)],
)
def test_a_symbol_thirty_steps_back_still_counts(max_depth, extra_smoothing, low, high):
    middle = np.random.default_rng(0).integers(1, SIZE, 30).tolist()
    contexts, events = corpus([[1, *middle, 1], [2, *middle, 2]] * 20, max_depth)
    franchise = contexts.franchise(events).fit(Estimator(extra_smoothing=extra_smoothing))
    assert low < predict(*compiled(contexts, franchise, *PRUNING), [0, 2, *middle])[2] < high


@pytest.mark.parametrize("kind", ["random", "twice", "periodic"])
def test_memory_is_linear_in_one_long_sequence(kind):
    random = np.random.default_rng(0).integers(1, SIZE, 10_000).tolist()
    sequence = {"random": random, "twice": random[:5000] * 2, "periodic": [1, 2] * 5000}[kind]
    contexts, events = corpus([sequence])
    # Every event has a dish of its own, which is the worst case.
    franchise = contexts.franchise(events._replace(dish=events.cell))
    assert len(contexts.trie.parent) < 5 * len(sequence)
    assert len(franchise.entries.node) <= (MAX_NODES_ON_PATH + 1) * len(sequence)
    assert kind == "periodic" or contexts.trie.depth.max() == 10_001


def test_a_backoff_model_keeps_a_distribution_proper_and_finds_the_telling_symbol():
    rows = np.random.default_rng(0).integers(0, 3, (60, 2))
    model = BackoffEstimator(rows, rows[:, 1], 1 / SIZE, Estimator()).fit(np.ones(len(rows)))
    dishes, shorter = np.arange(SIZE), np.array([0.4, 0.3, 0.2, 0.1])

    def longer(first, second):
        return shorter * lifts(model, np.full(SIZE, first), np.full(SIZE, second), dishes, shorter)

    assert [longer(*pair).sum() for pair in product(range(4), repeat=2)] == pytest.approx([1] * 16)
    assert longer(0, 2)[2] > 0.8
    assert longer(0, 3) == pytest.approx(shorter), "an unseen context changes nothing"


def test_adapted_model_is_proper_and_knows_both_domains():
    old, new = [[1, 2, 3, 1]] * 30 + [[3, 3, 2]] * 30, [[1, 2, 1]] * 300
    contexts, events = corpus(old)
    source = compiled(contexts, contexts.franchise(events).fit(Estimator()))
    both, events = corpus(old + new)
    fresh = slice(len(contexts.steps.cell), None)
    events = some(events, fresh)
    automaton, [probabilities] = both.compile([adapt(both, events, *source, Estimator())])
    adapted = automaton, probabilities
    for history in queries(old + new):
        assert predict(*adapted, history).sum() == pytest.approx(1, abs=1e-3)
    assert predict(*source, [0, 1, 2]).argmax() == 3
    assert predict(*adapted, [0, 1, 2])[1] > 0.8
    assert predict(*adapted, [0, 3, 3]).argmax() == 2


def test_adapting_to_nothing_changes_nothing():
    sequences = sequences_with_repeats(1)
    contexts, events = corpus(sequences, max_depth=8)
    source = compiled(contexts, contexts.franchise(events).fit(Estimator()))
    nothing = some(events, slice(0))
    automaton, [probabilities] = contexts.compile([adapt(contexts, nothing, *source, Estimator())])
    for history in queries(sequences):
        assert predict(automaton, probabilities, history) == pytest.approx(
            predict(*source, history), abs=1e-3
        )


def patterned(seed):
    """Noise, in which only the symbol after 1, 2, 3 is certain."""
    sequences = np.random.default_rng(seed).integers(1, SIZE, (300, 12)).tolist()
    for sequence in sequences:
        for at in range(3, 12):
            sequence[at] = 3 if sequence[at - 3 : at] == [1, 2, 3] else sequence[at]
    return sequences


def test_pruning_keeps_the_context_that_pays_and_every_distribution_proper():
    sequences = patterned(0)
    contexts, events = corpus(sequences, max_depth=6)
    franchise = contexts.franchise(events).fit(Estimator(averaged=0))
    whole, pruned = compiled(contexts, franchise), compiled(contexts, franchise, 0, 2e-3, 1e-4)
    assert len(pruned[0].parent) < len(whole[0].parent) / 10
    assert predict(*pruned, [0, 2, 1, 2, 3])[3] > 0.8
    for history in queries(sequences[:30]):
        assert predict(*pruned, history).sum() == pytest.approx(1, abs=1e-5)


def test_a_context_is_worth_its_relative_entropy_times_its_use():
    sequences = patterned(1)
    contexts, events = corpus(sequences, max_depth=2)
    franchise = contexts.franchise(events).fit(Estimator(averaged=0))
    whole, uses = compiled(contexts, franchise), Counter(u[:2] for u, _ in plain_events(sequences))
    for node in np.flatnonzero(contexts.trie.depth == 2):
        newest, older = context_of(contexts, node)
        own, parents = predict(*whole, [older, newest]), predict(*whole, [newest])
        worth = uses[newest, older] / uses.total() * (own @ np.log(own / parents))
        assert prune(franchise, Pruning(context=0.97 * worth))[1][node]
        assert not prune(franchise, Pruning(context=1.03 * worth))[1][node]


@pytest.mark.parametrize("pruning", [(), (3, 1e-4, 1e-5)])
def test_an_automaton_alone_can_be_adapted(pruning):
    sequences = sequences_with_repeats(1)
    contexts, events = corpus(sequences * 4)
    source = compiled(contexts, contexts.franchise(events).fit(Estimator()), *pruning)
    rebuilt = Contexts(*TrainingContexts.of_automaton(source[0], np.arange(SIZE), "labels"))
    adapted = compiled(rebuilt, adapt(rebuilt, some(events, slice(0)), *source, Estimator()))
    assert adapted[0].depth.max() == source[0].depth.max() > 10
    for history in queries(sequences):
        assert predict(*adapted, history) == pytest.approx(predict(*source, history), abs=1e-2)


def test_more_customers_reach_longer_contexts_as_far_as_those_back_off():
    sequences = patterned(2)[:40]
    contexts, events = corpus(sequences, max_depth=4)
    automaton, table = compiled(
        contexts, contexts.franchise(events).fit(Estimator()), 0, 1e-4, 1e-4
    )
    top = next(node for node in range(len(automaton.depth)) if automaton.depth[node] == 1)
    for dish in range(SIZE):
        more = with_more_of(automaton, table, top, dish, 0.25, 1 / SIZE)
        moved = [
            predict(automaton, more, [s]) - predict(automaton, table, [s]) for s in range(SIZE)
        ]
        (symbol,) = np.flatnonzero(np.abs(moved).sum(axis=1) > 1e-6)
        expected = 0.25 * (np.eye(SIZE)[dish] - predict(automaton, table, [symbol]))
        assert moved[symbol] == pytest.approx(expected, abs=1e-6)
        deeper = np.flatnonzero(automaton.depth == 2)[dish]
        more = with_more_of(automaton, more, deeper, dish, 0.5, 1 / SIZE)
        for history in queries(sequences):
            assert predict(automaton, more, history).sum() == pytest.approx(1, abs=1e-5)


def test_an_event_of_weight_three_is_three_events():
    sequences = sequences_with_repeats(2)[:6]
    contexts, events = corpus(sequences, max_depth=8)
    weighted = contexts.franchise(events._replace(weight=3 * events.weight))
    repeats, events = corpus(sequences * 3, max_depth=8)
    weighted.fit(Estimator(minimal=True))
    weighted.prior = (repeated := repeats.franchise(events).fit(Estimator(minimal=True))).prior
    found, expected = compiled(contexts, weighted), compiled(repeats, repeated)
    for history in queries(sequences):
        assert predict(*found, history) == pytest.approx(predict(*expected, history), rel=1e-4)


def test_a_fractional_weight_is_met_on_average():
    contexts, events = corpus([[1]] * 50 + [[2]] * 50, max_depth=1)
    events = some(events, contexts.histories.symbol == 0)
    weights = np.where(events.dish == 1, 0.25, 1.5)
    franchise, seated = contexts.franchise(events._replace(weight=weights)).fit(Estimator()), []
    for _ in range(300):
        franchise.resample()
        seated.append(franchise.seating.customers.copy())
    assert np.mean(seated, axis=0) == pytest.approx([12.5, 75], abs=0.7)


@pytest.mark.parametrize("minimal", [True, False])
def test_events_that_are_held_out_leave_no_trace(minimal):
    kept, held_out = [[1, 2, 1], [2, 2]] * 15, [[3, 3, 1], [1, 2, 3]] * 15
    contexts, events = corpus(kept + held_out, max_depth=8)
    franchise = contexts.franchise(events).fit(Estimator(minimal))
    alone, own_events = corpus(kept, max_depth=8)
    is_kept = np.arange(len(events.dish)) < len(own_events.dish)
    franchise.reweigh(1.0 * is_kept, contexts.by_node(events.base_measure))
    assert not franchise.seating.customers[franchise.entries.dish == 3].any()
    fresh = alone.franchise(own_events).fit(Estimator(minimal))
    fresh.prior = franchise.prior
    fresh.resample()
    found, expected = compiled(contexts, franchise), compiled(alone, fresh)
    for history in [0], [0, 1, 2], [0, 3], [0, 3, 3]:
        assert predict(*found, history).sum() == pytest.approx(1, abs=1e-4)
        tolerance = 1e-5 if minimal else 0.08
        assert predict(*found, history) == pytest.approx(predict(*expected, history), abs=tolerance)
