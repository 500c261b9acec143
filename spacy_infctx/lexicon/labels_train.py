"""Finding a treebank's labels, and the parts that they are made of."""

import re
import warnings
from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence

import numpy as np

from spacy_infctx.errors import InfctxError
from spacy_infctx.lexicon.labels import MAX_LABELS, UNTAGGED, Label, LabelSet
from spacy_infctx.treebank import Sentence

MOST_BUNDLES = 1000  # labels with features; rarer ones give way to the nearest of these
_MOST_VALUES = 100  # a feature with more is a number or a word, and cannot be predicted
_SEPARATORS = re.compile(r"[|.,:;+_\-\s]+")
_FEATURE = re.compile(r"[A-Za-z][a-z]+[A-Za-z]*(?:\[\w+\])?=[\w,/]+")


def fit_labels(
    sentences: Sequence[Sentence], morphology: bool, base: LabelSet | None
) -> tuple[LabelSet, np.ndarray]:
    """The label set of some sentences, and each token's label or UNTAGGED."""
    found = list(_labels_of(sentences, morphology))
    counts = Counter(label for label in found if label.tag)
    known = base.labels() if base else []
    learned = _limited(_without_open_features(counts), counts, known)
    ids = {label: at for at, label in enumerate(dict.fromkeys([*known, *learned.values()]))}
    number = {label: ids[stand_in] for label, stand_in in learned.items()}
    tokens = np.array([number.get(label, UNTAGGED) for label in found], np.int32)
    return _with_parts(list(ids), base.part_names if base else []), tokens


def _labels_of(sentences: Sequence[Sentence], morphology: bool) -> Iterator[Label]:
    for sentence in sentences:
        blank = [""] * len(sentence.tags)
        morphs = sentence.morphs if morphology else None
        yield from map(Label, sentence.tags, sentence.pos or blank, morphs or blank)


def _features(morph: str) -> list[str]:
    return morph.split("|") if morph else []


def _without_open_features(counts: Counter[Label]) -> dict[Label, Label]:
    features = {feature for label in counts for feature in _features(label.morph)}
    values = Counter(feature.partition("=")[0] for feature in features)
    if dropped := sorted(name for name, count in values.items() if count > _MOST_VALUES):
        warnings.warn(
            f"Features with more than {_MOST_VALUES} values are not learned: {', '.join(dropped)}.",
            stacklevel=2,
        )

    def kept(morph: str) -> str:
        # spaCy can hold nothing but Name=Value.
        pairs = (feature.split("=") for feature in _features(morph))
        return "|".join("=".join(p) for p in pairs if len(p) == 2 and p[0] not in dropped)

    return {label: label._replace(morph=kept(label.morph)) for label in counts}


def _limited(
    renamed: dict[Label, Label], counts: Counter[Label], known: list[Label]
) -> dict[Label, Label]:
    """Map labels past MOST_BUNDLES, the rarest, to their nearest. Each tag keeps its commonest."""
    totals: Counter[Label] = Counter()
    for label, count in counts.items():
        totals[renamed[label]] += count
    kept: dict[tuple[str, str], list[Label]] = defaultdict(list)
    for label in known:
        kept[label[:2]].append(label)
    rest = []
    for label, _ in totals.most_common():
        if label[:2] not in kept:
            kept[label[:2]].append(label)
        elif label not in kept[label[:2]]:
            rest.append(label)
    size = sum(map(len, kept.values()))
    if size > MAX_LABELS:
        raise InfctxError(
            f"The training data has {size:,} different tags, and the limit is "
            f"{MAX_LABELS:,}. Check that the tag column does not hold words or lemmas."
        )
    room = max(MOST_BUNDLES - size, 0)
    for label in rest[:room]:
        kept[label[:2]].append(label)
    features = {label: set(_features(label.morph)) for label in [*known, *totals]}
    nearest = {
        label: min(kept[label[:2]], key=lambda other: len(features[label] ^ features[other]))
        for label in rest[room:]
    }
    return {label: nearest.get(new, new) for label, new in renamed.items()}


def _with_parts(labels: list[Label], known_parts: list[str]) -> LabelSet:
    has_features = any(label.morph for label in labels)
    named = [_part_names(label, has_features) for label in labels]
    # The parts that most labels share come first, so that their weights lie close together.
    uses = Counter(name for names in named for name in names)
    ordered = dict.fromkeys([*known_parts, *(name for name, _ in uses.most_common())])
    ids = {name: at for at, name in enumerate(ordered)}
    # A part that no other label has would only repeat the label.
    rows = [[ids[own], *(ids[name] for name in more if uses[name] > 1)] for own, *more in named]
    width = max(map(len, rows))
    tags = {tag: at for at, tag in enumerate(dict.fromkeys(label.tag for label in labels))}
    return LabelSet(
        list(tags),
        [label.pos for label in labels],
        [label.morph for label in labels],
        np.array([tags[label.tag] for label in labels], np.int32),
        np.array([row + [-1] * (width - len(row)) for row in rows], np.int32),
        np.array([ids[names[:2][-1]] for names in named], np.int32),
        list(ids),
    )


def _part_names(label: Label, has_features: bool) -> list[str]:
    """The label's own name, then its word class's, then the rest."""
    tag, pos, morph = label
    own = " ".join(["label", tag, pos, morph] if morph else ["label", tag, pos])
    features = _features(morph) + _FEATURE.findall(tag)
    if tag == pos:
        return (
            [own, f"pos {pos}", *(f"morph {each}" for each in features)] if has_features else [own]
        )
    bare = _FEATURE.sub("", tag)
    head, *pieces = [piece for piece in _SEPARATORS.split(bare) if piece] or [tag]
    if "=" in head or (len(head) > 5 and not pieces and not features):
        # A positional tag: each further character is a feature.
        pieces = [f"{head[0]}{at}{code}" for at, code in enumerate(tag[2:]) if code not in "=-"]
    word_class = f"head {head if bare != tag else head[:2]}"
    names = [own, f"pos {pos}" if pos else word_class]
    names.append(word_class if pieces or bare != tag else f"tag {tag}")
    # Beside FEATS, a tag's own pieces would say the same again.
    names += [f"morph {each}" for each in features] or [f"feature {piece}" for piece in pieces]
    return list(dict.fromkeys(names))
