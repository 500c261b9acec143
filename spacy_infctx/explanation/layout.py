"""An explanation as lines and tables, which the terminal and the page each set in their own way."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from itertools import chain
from typing import NamedTuple

from spacy_infctx.explanation.reasons import (
    FEATURES,
    Backoff,
    Contrast,
    Decision,
    Feature,
    Search,
    Sentence,
    Word,
)
from spacy_infctx.explanation.wording import counted

_MOST_RIVALS, _MOST_FEATURES, _MOST_OTHERS, _MOST_CHANGES = 5, 6, 2, 3
_LONGEST_WORD = 40  # characters


class Table(NamedTuple):
    header: Sequence[str]
    aligns: str  # "l" or "r" for each column
    rows: Sequence[Sequence[str]]


class Section(NamedTuple):
    title: str
    blocks: list[str | Table]


def printable(text: str) -> str:
    """The text on one line, with nothing that a terminal or a browser would obey."""
    return "".join(
        x if x.isprintable() else " " if x in "\t\n\xa0" else ascii(x)[1:-1] for x in text
    )


def short(word: str) -> str:
    return word if len(word) <= _LONGEST_WORD else word[: _LONGEST_WORD - 1] + "…"


def probability(value: float) -> str:
    """Three digits, but never so rounded as to seem certain or impossible."""
    if 0 < value < 1e-3:
        return f"{value:.0e}".replace("e-0", "e-")
    return ">0.999" if 0.999 < value < 1 - 1e-12 else f"{value:.3f}"


def overview(sentence: Sentence) -> Table:
    """A row for each word, with its analysis and how sure that is."""
    words, numbers = sentence.words, {word.i: n for n, word in enumerate(sentence.words, 1)}
    columns = {
        "#": [str(n) for n in numbers.values()],
        "Word": [short(word.text) for word in words],
        "Tag": [word.tag for word in words],
        "tag_prob": [probability(word.tag_prob) for word in words],
    }
    if words[0].head is not None:
        heads = (0 if word.head == word.i else numbers.get(word.head or 0, "?") for word in words)
        columns["Head"] = list(map(str, heads))
        columns["Relation"] = [word.dep for word in words]
        columns["head_prob"] = [probability(word.head_prob or 0) for word in words]
    elif sentence.phrases:
        columns["Phrase"] = [word.attachment.choice if word.attachment else "" for word in words]
    aligns = "".join("r" if name in ("#", "Head") or "_" in name else "l" for name in columns)
    return Table(list(columns), aligns, list(zip(*columns.values(), strict=True)))


def search_line(search: Search) -> str:
    line = f"{search.of.capitalize()} by {search.decoder}: the score is {_sum(search.parts)}."
    if search.expansions is not None:
        fewest = f"{search.fewest_expansions} is the fewest possible"
        line += f" A* made {counted(search.expansions, 'expansion')}, where {fewest}."
    if search.acceptance is not None:
        line += f" The acceptance rate was {search.acceptance:.0%}."
    return line


def sections(word: Word) -> Iterator[Section]:
    if word.label:
        yield _section("Label", word.label)
    if word.attachment:
        yield _section("Phrase" if word.head is None else "Head", word.attachment)


def legend(sentences: Sequence[Sentence]) -> Iterator[str]:
    """What the columns mean, and what this model cannot tell."""
    decisions = [one for each in sentences for word in each.words if (one := word.label)]
    decisions += [one for each in sentences for word in each.words if (one := word.attachment)]
    steps = [step for one in decisions for backoff in one.backoffs for step in backoff.steps]
    yield (
        "Scores are in nats, and a Lead above 0 favours the choice. A rival's Probability is the "
        "decoder's, and Unpruned is an earlier stage's. Only tag_prob and head_prob say how often "
        "such a choice is right."
    )
    if any(one.contrast and sum(one.contrast.parts.values()) < 0 for one in decisions):
        yield (
            "A lead compares two whole analyses. It can be negative where a choice was made by "
            "summing over many, or where the rival was pruned or overruled."
        )
    if steps:
        yield "At each step of a back-off, Probability = Own + Back-off * the probability above it."
    if any(step.total is None for step in steps):
        yield "Counts are missing, as adapted models and those before release 0.4 keep none."
    elif steps:
        yield (
            "Training had the outcome Count times Of those that it had the context. A dash means "
            "never, or pruned. Contexts that were pruned are not shown."
        )


def _section(kind: str, decision: Decision) -> Section:
    rivals, has_counts = decision.rivals, decision.rivals[0].seen is not None
    rows = [
        [one.name, probability(one.probability), probability(one.unpruned)]
        + [f"{one.seen:,}" for _ in range(has_counts)]
        for one in rivals[:_MOST_RIVALS]
    ]
    if rest := rivals[_MOST_RIVALS:]:
        sums = sum(one.probability for one in rest), sum(one.unpruned for one in rest)
        seen = f"{sum(one.seen or 0 for one in rest):,}"
        rows.append([f"{len(rest)} more", *map(probability, sums)] + [seen] * has_counts)
    header = ["Candidate", "Probability", "Unpruned"] + ["Seen"] * has_counts
    blocks: list[str | Table] = [Table(header, "lrrr"[: len(header)], rows)]
    if decision.contrast:
        blocks += _contrast(decision.contrast)
    else:
        blocks.append("No analysis with that rival was left." if rivals[1:] else "It had no rival.")
    for backoff in decision.backoffs:
        blocks += _backoff(backoff)
    if decision.expansions is not None:
        blocks.append(f"A* made {counted(decision.expansions, 'expansion')} at this word.")
    return Section(f"{kind}: {decision.choice}", blocks)


def _contrast(contrast: Contrast) -> Iterator[str | Table]:
    changes, features = contrast.changes, contrast.features
    line = f"Its lead over {contrast.rival} is {_sum(contrast.parts)}."
    if changes:
        more = f" and {len(changes) - _MOST_CHANGES} more" * (len(changes) > _MOST_CHANGES)
        line += f" That rival goes with {', '.join(changes[:_MOST_CHANGES])}{more}."
    yield line if FEATURES in contrast.parts else f"{line} No feature had a say."
    direct = [one for one in features if one.is_direct]
    rows = [
        (f"{one.weight:+.2f}", "rival: " * (one.side == "rival") + one.about, one.description)
        for one in direct[:_MOST_FEATURES]
    ]
    by_arc = defaultdict[str, list[Feature]](list)
    for one in features:
        by_arc[one.about] += [] if one.is_direct else [one]
    others = sorted(filter(None, by_arc.values()), key=lambda own: -abs(_total(own)))
    groups = [(direct[_MOST_FEATURES:], "", "weaker feature")]
    groups += [(own, own[0].about, "feature") for own in others[:_MOST_OTHERS]]
    groups.append((list(chain(*others[_MOST_OTHERS:])), "other arcs", "feature"))
    rows += [
        (f"{_total(own):+.2f}", on, counted(len(own), kind)) for own, on, kind in groups if own
    ]
    if rows:
        yield Table(("Lead", "For", "Feature"), "rll", rows)


def _total(features: Sequence[Feature]) -> float:
    return sum(one.weight for one in features)


def _backoff(backoff: Backoff) -> Iterator[str | Table]:
    matched = f"a context of {backoff.matched}" if backoff.steps else "no context"
    yield f"For {backoff.outcome}, the HPYP matched {matched}."
    rows, length = [["0", "", "", "", "", probability(backoff.base), "the base measure"]], 0
    for step in reversed(backoff.steps):
        counts = (f"{each:,}" if each else "-" for each in (step.count, step.total))
        own = step.own if step.own > 1e-6 * step.probability else 0.0  # less is only rounding
        shares = map(probability, (own, step.backoff, step.probability))
        added, length = "+ " * bool(length) + " + ".join(step.context[length:]), len(step.context)
        rows.append([str(length), *counts, *shares, added])
    header = "Length", "Count", "Of", "Own", "Back-off", "Probability", "Context, newest first"
    yield Table(header, "rrrrrrl", rows)


def _sum(parts: dict[str, float]) -> str:
    terms = (f"{name} {part:+.2f}" for name, part in parts.items() if abs(part) >= 0.005)
    return f"{sum(parts.values()):.2f} ({', '.join(terms) or 'no part weighs anything'})"
