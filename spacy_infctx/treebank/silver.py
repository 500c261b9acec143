"""Silver data: sentences that a model has labelled, brought into line with a treebank."""

import warnings
from collections import Counter, defaultdict
from collections.abc import Callable, Hashable, Iterable, Iterator, Sequence
from dataclasses import replace
from functools import cache, partial
from typing import NamedTuple, TypeVar

from spacy_infctx.errors import TreebankError
from spacy_infctx.treebank.sentence import Origin, Sentence

SILVER_WEIGHT = 0.5  # of a silver sentence, times any weight of its own
_WELL_KNOWN = 20  # gold occurrences; with fewer, a difference is as likely to be one of domain
_FOREIGN_SHARE = 0.2  # of a column's values; even a tiny treebank lacks fewer of its own set

LabelColumns = tuple[str, str, str]  # a tag, its UD part of speech, and its features
Value = TypeVar("Value", bound=Hashable)


class Silver(NamedTuple):
    name: str  # what errors call it
    sentences: Sequence[Sentence]

    def untagged(self) -> list[Sentence]:
        """The sentences, weighted, for a model that learns from their words alone."""
        return [
            Sentence(each.words, [""] * len(each.words), weight=SILVER_WEIGHT * each.weight)
            for each in self.sentences
        ]


def reconcile(
    silver: Silver,
    gold: Sequence[Sentence],
    labels: Iterable[LabelColumns] = (),
    relations: Iterable[str] | None = None,
) -> list[Sentence]:
    """The silver sentences as training takes them: weighted, and in the treebank's own terms.

    `labels` and `relations` are those of a base model, which count as the treebank's. With None for
    `relations`, heads and trees are left out. Data in another tag set is refused.
    """
    sentences = _with_known_labels(silver, _known_labels(gold, labels))
    _overrule(gold, sentences, _labels, _set_labels, _label_distance)
    if relations is None:
        return [replace(each, heads=None, deps=None, tree=None) for each in sentences]
    _keep_known_syntax(silver.name, gold, sentences, set(relations))
    _overrule(gold, sentences, _relations, _set_relations, lambda *_: 0)
    return sentences


def _known_labels(gold: Sequence[Sentence], more: Iterable[LabelColumns]) -> Counter[LabelColumns]:
    return Counter(label for each in gold for label in _labels(each) if label[0]) + Counter(more)


def _with_known_labels(silver: Silver, known: Counter[LabelColumns]) -> list[Sentence]:
    """Copies of the sentences that have no foreign tag, with the nearest known labels."""
    by_tag = defaultdict(list)
    for label, _ in known.most_common():
        by_tag[label[0]].append(label)
    columns = [
        [each.tags for each in silver.sentences],
        [each.pos or each.coarse or [] for each in silver.sentences],
    ]
    counts = [Counter(tag for tags in column for tag in tags if tag) for column in columns]
    best = max((0, 1), key=lambda at: sum(counts[at][tag] for tag in by_tag))
    if not counts[best]:
        raise TreebankError(f"The silver data {silver.name} has no tags.")
    _refuse_foreign(silver.name, "tags", counts[best], by_tag)
    has_pos, has_features = (any(label[at] for label in known) for at in (1, 2))
    if has_features:
        morphs = Counter(morph for each in silver.sentences for morph in each.morphs or ())
        found = Counter[str]()
        for morph, count in morphs.items():
            found.update(dict.fromkeys(_features(morph), count))
        _refuse_foreign(
            silver.name, "features", found, {x for label in known for x in _features(label[2])}
        )

    @cache
    def nearest(label: LabelColumns) -> LabelColumns:
        return min(
            by_tag.get(label[0], [("", "", "")]), key=lambda own: _label_distance(label, own)
        )

    kept = []
    for sentence, tags in zip(silver.sentences, columns[best], strict=True):
        if any(tags) and all(tag in by_tag or not tag for tag in tags):
            own = replace(
                sentence,
                tags=tags,
                lemmas=None,
                weight=SILVER_WEIGHT * sentence.weight,
                origin=Origin.SILVER,
            )
            found_labels = list(map(nearest, _labels(own)))
            own.pos, own.morphs = tags if has_pos else None, own.morphs if has_features else None
            _set_labels(own, found_labels)
            kept.append(own)
    if len(kept) < (1 - _FOREIGN_SHARE) * len(silver.sentences):
        foreign = [tag for tag, _ in counts[best].most_common() if tag not in by_tag]
        warnings.warn(
            f"Only {len(kept):,} of the {len(silver.sentences):,} sentences of {silver.name} are "
            "used. The others have no tags, or tags that the treebank lacks: "
            f"{', '.join(foreign[:5])}.",
            stacklevel=2,
        )
    return kept


def _keep_known_syntax(
    name: str, gold: Sequence[Sentence], sentences: Sequence[Sentence], known: set[str]
) -> None:
    """Leave each sentence its heads or its tree only if the treebank's are of the same kind."""
    known |= {relation for each in gold for relation in each.deps or ()}
    has_heads = any(each.heads for each in gold)
    phrases = {label for each in gold if each.tree for label, _, _ in each.tree.brackets()}
    if known:
        found = Counter(relation for each in sentences for relation in _relations(each) if relation)
        _refuse_foreign(
            name, "relations", found, known | {x for x in found if x.partition(":")[0] in known}
        )
    if not has_heads:
        found = Counter(
            label for each in sentences if each.tree for label, _, _ in each.tree.brackets()
        )
        _refuse_foreign(name, "phrases", found, phrases)
    for each in sentences:
        if known and each.deps:
            pairs = zip(each.deps, each.heads or (), strict=True)
            each.deps = [x if x in known or not head else x.partition(":")[0] for x, head in pairs]
        if not has_heads or (known and not known.issuperset(filter(None, _relations(each)))):
            each.heads = each.deps = None
        each.tree = None if has_heads else each.tree
    if not any(each.heads or each.tree for each in sentences):
        warnings.warn(
            f"{name} has no trees of the treebank's kind, so it teaches only tags.", stacklevel=2
        )


def _refuse_foreign(name: str, what: str, found: Counter[str], known: Iterable[str]) -> None:
    own = set(known)
    foreign = Counter({value: count for value, count in found.items() if value not in own})
    if foreign.total() > _FOREIGN_SHARE * found.total():
        raise TreebankError(
            f"The silver data {name} uses another set of {what} than the treebank: "
            f"{foreign.total() / found.total():.0%} of its {what} are not the treebank's, such as "
            f"{', '.join(value for value, _ in foreign.most_common(5))}. The treebank's include "
            f"{', '.join(sorted(own)[:5])}. Label the text with a model of this treebank."
        )


def _overrule(
    gold: Sequence[Sentence],
    silver: Sequence[Sentence],
    read: Callable[[Sentence], Sequence[Value]],
    write: Callable[[Sentence, list[Value]], None],
    distance: Callable[[Value, Value], int],
) -> None:
    """In one column of `silver`, replace what gold rules out by the word's nearest gold value."""
    seen: dict[str, Counter[Value]] = defaultdict(Counter)
    for (word, value), count in Counter(_pairs(gold, read)).items():
        seen[word][value] = count
    claims, totals = Counter(_pairs(silver, read)), Counter[str]()
    for (word, _), count in claims.items():
        totals[word] += count
    changes = {}
    for (word, value), count in claims.items():
        own = seen.get(word)
        if own and _is_ruled_out(count / totals[word], own[value], own.total()):
            ranked = (other for other, n in own.most_common() if n > own[value])
            changes[word, value] = min(ranked, key=partial(distance, value), default=value)
    for sentence in silver:
        pairs = list(zip(_keys(sentence), read(sentence), strict=False))
        if not changes.keys().isdisjoint(pairs):
            write(sentence, [changes.get(pair, pair[1]) for pair in pairs])


def _is_ruled_out(silver_share: float, gold_count: int, gold_total: int) -> bool:
    """Whether gold contradicts a value that silver gives this share of a word's occurrences.

    Gold cannot rule out what is merely rare, such as a common verb's imperative.
    """
    if gold_total < _WELL_KNOWN:
        return False
    if not gold_count:
        return silver_share * gold_total >= 5  # gold would have missed it under 1 time in 100
    return silver_share > 0.5 and gold_count < 0.1 * gold_total


def _pairs(
    sentences: Sequence[Sentence], read: Callable[[Sentence], Sequence[Value]]
) -> Iterator[tuple[str, Value]]:
    for sentence in sentences:
        pairs = zip(_keys(sentence), read(sentence), strict=False)
        yield from (pair for pair in pairs if pair[1] not in ("", ("", "", "")))


def _keys(sentence: Sentence) -> list[str]:
    """The words as they are compared: with their case, except for the first."""
    return [sentence.words[0].lower(), *sentence.words[1:]]


def _labels(sentence: Sentence) -> list[LabelColumns]:
    blank = [""] * len(sentence.words)
    return list(zip(sentence.tags, sentence.pos or blank, sentence.morphs or blank, strict=False))


def _set_labels(sentence: Sentence, labels: list[LabelColumns]) -> None:
    """Write labels into those of a sentence's columns that it has."""
    tags, pos, morphs = map(list, zip(*labels, strict=True))
    sentence.tags, sentence.pos, sentence.morphs = (
        tags,
        sentence.pos and pos,
        sentence.morphs and morphs,
    )


def _label_distance(one: LabelColumns, other: LabelColumns) -> int:
    return (
        100 * (one[1] != other[1])
        + 10 * (one[0] != other[0])
        + len(_features(one[2]) ^ _features(other[2]))
    )


def _features(morph: str) -> set[str]:
    return set(morph.split("|")) - {""}


def _relations(sentence: Sentence) -> list[str]:
    """Each word's relation, or "" for a root, whose relation follows from its head."""
    pairs = zip(sentence.deps or (), sentence.heads or (), strict=False)
    return [relation if head else "" for relation, head in pairs]


def _set_relations(sentence: Sentence, relations: list[str]) -> None:
    sentence.deps = [new or old for new, old in zip(relations, sentence.deps or (), strict=True)]
