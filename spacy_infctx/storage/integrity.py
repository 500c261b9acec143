"""Checks that a loaded model's arrays fit together, since kernels index them without looking.

The checksum catches accidents. These catch a file that was changed and sealed again.
"""

from typing import Any

import numpy as np

from spacy_infctx.hpyp.automaton import SHARE, Automaton, ProbabilityTable
from spacy_infctx.hpyp.backoff import BackoffModel
from spacy_infctx.hpyp.estimation.history import FIRST_TRANSITION, History
from spacy_infctx.hpyp.prior import TAIL
from spacy_infctx.kernels.hashing import EMPTY, HashTable, unpair
from spacy_infctx.lexicon.model import Lexicon
from spacy_infctx.lexicon.spelling import CASINGS, INITIAL
from spacy_infctx.rescorer.model import Rescorer
from spacy_infctx.tagger.labels import MAX_LABELS, MOST_PARTS, LabelSet
from spacy_infctx.treebank.upos import universal_tag

_LARGE = 2**30
_LOG_RANGE = (-1e3, 1e2)


def check_model(model: Any) -> None:
    """Raises ValueError. Goes by name, so that loading one kind of model imports no other."""
    checks = {"Tagger": _check_tagger, "Parser": _check_parser, "LanguageModel": _check_lm}
    checks[type(model).__name__](model)


def _require(condition: Any, what: str) -> None:
    if not condition:
        raise ValueError(f"bad {what}")


def _within(what: str, array: np.ndarray, dtype: str, shape: Any, low: float, high: float) -> None:
    """`high` is one past the greatest value allowed."""
    fits = array.dtype == dtype and array.shape == (shape if isinstance(shape, tuple) else (shape,))
    _require(fits and (not array.size or (low <= array.min() and array.max() < high)), what)


def _offsets(what: str, array: np.ndarray, groups: int, total: int) -> None:
    _within(what, array, "i4", groups + 1, 0, total + 1)
    _require((np.diff(array) >= 0).all(), what)


def _table(what: str, table: HashTable, dtype: str, low: float, high: float) -> None:
    _within(what, table.values, dtype, len(table.keys), low, high)


def _check_contexts(automaton: Automaton, menus: list[ProbabilityTable]) -> None:
    parent, depth, links = automaton
    size = len(parent)
    _within("contexts", parent, "i4", size, 0, size)
    _within("contexts", depth, "i4", size, 0, _LARGE)
    _require(parent[0] == depth[0] == 0 and (depth[parent[1:]] < depth[1:]).all(), "contexts")
    _table("links", links, "i4", 0, size)
    for dishes, backoff, chain_tables, prior in menus:
        _table("probabilities", dishes, "f4", *_LOG_RANGE)
        nodes, _ = unpair(dishes.keys[dishes.keys != EMPTY] & ~SHARE)
        _require(nodes.max(initial=0) < size, "probabilities")
        _require((dishes.values[dishes.keys >= SHARE] > 0).all(), "chains")
        _within("backoff weights", backoff, "f4", size, *_LOG_RANGE)
        _within("chains", chain_tables, "i4", size, 0, _LARGE)
        _within("discounts", prior.discount, "f8", TAIL + 1, 0, 1)
        _within("concentrations", prior.concentration, "f8", TAIL + 1, 1e-9, _LARGE)


def _check_history(history: History, n_rules: int) -> None:
    scorer, ((symbol, earlier), (cell, before, move)) = history
    _check_contexts(scorer.automaton, [scorer.rules, scorer.words])
    _within("moves", scorer.moves, "i4", (n_rules, 2), 0, _LARGE)
    _require(scorer.first_move == FIRST_TRANSITION, "moves")
    size, n_steps = len(symbol), len(cell)
    _within("histories", symbol, "i4", size, 0, _LARGE)
    _within("histories", earlier, "i4", size, -1, size)
    _within("histories", cell, "i4", n_steps, 0, size)
    _within("histories", before, "i4", n_steps, -1, size)
    _within("histories", move, "i4", n_steps, 0, _LARGE)
    _require((earlier < np.arange(size)).all(), "histories")


def _check_cascade(cascade: BackoffModel, n_dishes: int) -> None:
    size, n_entries = len(cascade.backoff), len(cascade.dish)
    _require(size, "short contexts")
    _table("short contexts", cascade.children, "i4", 0, size)
    _offsets("short contexts", cascade.first_entry, size, n_entries)
    _within("short contexts", cascade.backoff, "f4", size, 1e-12, 1.001)
    _within("short contexts", cascade.dish, "i4", n_entries, 0, n_dishes)
    _within("short contexts", cascade.own, "f4", n_entries, 0, 1.001)


def _check_tagset(tagset: LabelSet) -> None:
    size, n_parts = len(tagset.pos), len(tagset.part_names)
    _require(0 < size <= MAX_LABELS and all(tagset.tags), "labels")
    _require(all(universal_tag(pos) == pos for pos in tagset.pos), "parts of speech")
    _within("labels", tagset.tag_of, "i4", size, 0, len(tagset.tags))
    _require(len(np.unique(tagset.tag_of)) == len(tagset.tags), "labels")
    _within("label parts", tagset.parts, "i4", (size, MOST_PARTS), -1, n_parts)
    _within("label parts", tagset.coarse, "i4", size, 0, n_parts)


def _check_lexicon(lexicon: Lexicon, tagset: LabelSet) -> None:
    (spelling, ids, word_class), counts, guesser = lexicon[:3]
    n_words, n_rows, n_labels = len(word_class), len(counts.label), len(tagset.pos)
    _within("words", spelling.codes, "i4", len(spelling.codes), 0, 0x110000)
    _offsets("words", spelling.first, n_words, len(spelling.codes))
    _within("words", spelling.key, "i8", n_words, 0, 2**63)
    _within("words", spelling.shape, "i4", n_words, 0, 128)
    _table("words", ids, "i4", 0, n_words)
    _within("word classes", word_class, "i4", n_words, EMPTY, _LARGE)
    _offsets("counts", counts.first_row, n_words + 1, n_rows)
    _within("counts", counts.label, "i4", n_rows, 0, n_labels)
    _within("counts", counts.by_casing, "i4", (n_rows, CASINGS), 0, _LARGE)
    _within("counts", counts.commonest, "i4", n_words + 1, EMPTY, n_labels)
    _within("counts", counts.total, "i4", n_words + 1, 0, _LARGE)
    totals = np.bincount(counts.words(), counts.by_casing.sum(axis=1), n_words + 1)
    _require(n_rows and np.array_equal(totals, counts.total), "counts")
    for cascade in guesser[:3]:
        _check_cascade(cascade, n_labels)
    first, parts, label, probability = lexicon.guesses
    _offsets("guesses", first, n_words, len(label))
    _within("guesses", parts, "i4", (n_words, 2), 0, _LARGE)
    _within("guesses", label, "i4", len(label), 0, n_labels)
    _within("guesses", probability, "f4", len(label), 1e-9, 1.001)
    _within("label priors", guesser.prior, "f8", n_labels, 1e-12, 1.001)
    _within("casing priors", lexicon.casing_prior, "f8", (n_labels, INITIAL), 1e-12, 1.001)
    _require(np.array_equal(lexicon.tag_of, tagset.tag_of), "labels")
    _within("labels", lexicon.tag_of, "i4", n_labels, 0, n_labels)
    rare, floor, rarity = lexicon.openness
    _require(rare > 0 and 0 < floor < 1 and rarity >= 1, "lexicon settings")


def _check_rescorer(rescorer: Rescorer | None) -> None:
    if rescorer:
        size = len(rescorer.weights)
        _within("weights", rescorer.weights, "f4", size, -1e3, 1e3)
        _require(size.bit_count() == 1 and abs(rescorer.hpyp_weight) < 1e3, "weights")


def _check_tagger(tagger: Any) -> None:
    sequence, n_rules = tagger.sequence, len(tagger.tagset.pos) + 1
    _check_tagset(tagger.tagset)
    _check_lexicon(sequence.lexicon, tagger.tagset)
    _check_history(sequence.history, n_rules)
    _within("transitions", sequence.bigram, "f8", (n_rules, n_rules), 1e-30, 1.001)
    n_words, neighbours = len(sequence.lexicon.counts.total), sequence.neighbours
    _check_cascade(sequence.previous_word.rule, n_rules)
    _check_cascade(sequence.previous_word.word, n_words)
    _require(all(0 <= weight <= 10 for weight in sequence.previous_word[2:]), "mixing weights")
    _within("word pairs", neighbours, "i4", (len(neighbours), 5), 0, _LARGE)
    _require((neighbours[:, :4] < [n_rules, n_words] * 2).all(), "word pairs")
    _check_rescorer(tagger.rescorer)
    _require(all(abs(number) <= 10 for number in tagger.calibration or ()), "calibration")


def _check_parser(parser: Any) -> None:
    from spacy_infctx.parser.grammar import MAX_SYMBOLS
    from spacy_infctx.parser.pcfg import estimate_pcfg

    _check_tagger(parser.tagger)
    symbols, rules, phrases, brackets = parser.grammar
    n_labels, n_rules = len(parser.tagger.tagset.pos), len(rules)
    _require(n_rules and phrases and 0 < len(symbols) <= MAX_SYMBOLS, "grammar")
    _within("rules", rules, "i4", (n_rules, 3), -1, _LARGE)
    _require((rules // 2 < np.where(rules % 2, n_labels, len(symbols))).all(), "rules")
    parent, left, right = rules.T
    # Anything else could make a forest with a cycle.
    is_sound = (parent % 2 == 0) & (left > 0) & (right != 0)
    _require((is_sound & ((right > 0) | (parent == 0) | (left % 2 == 1))).all(), "rules")
    depth = max(brackets.shape[1], 1)
    _within("brackets", brackets, "i4", (len(symbols), depth), -1, len(phrases) * depth)
    _within("rule counts", parser.pcfg.counts, "i4", n_rules, 0, _LARGE)
    _check_history(parser.history, n_rules)
    _within("moves", parser.move_into, "i4", n_labels, -1, _LARGE)
    _within("heads", parser.head_affinity, "f8", (n_rules, 2), -1, 2)
    _check_rescorer(parser.rescorer)
    rebuilt = estimate_pcfg(parser.grammar, parser.pcfg.counts, n_labels)
    _require(_same(parser.pcfg, rebuilt), "grammar tables")


def _same(saved: Any, rebuilt: Any) -> bool:
    if isinstance(saved, tuple):
        return all(map(_same, saved, rebuilt))
    alike = saved.dtype == rebuilt.dtype and saved.shape == rebuilt.shape
    return alike and np.allclose(saved, rebuilt, rtol=1e-6 * (saved.dtype.kind == "f"), atol=1e-12)


def _check_lm(model: Any) -> None:
    _require(model.menus, "probabilities")
    _require(list(model.words.values()) == list(range(2, len(model.words) + 2)), "words")
    _check_contexts(model.automaton, model.menus)
