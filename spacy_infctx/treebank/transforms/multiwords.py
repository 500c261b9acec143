"""Merging the words of a multiword token that they do not spell, as "de le" does not spell "du".

A Doc's tokens spell its text, so a pipeline meets such a token whole.
"""

from spacy_infctx.treebank.heads import find_head_fault
from spacy_infctx.treebank.morphs import spacy_feats
from spacy_infctx.treebank.sentence import Sentence


def merge_multiwords(sentence: Sentence) -> Sentence:
    """The sentence with each such token as one word, and without a tree if it has any.

    The word has the tags, head and relation of its highest part, the features of all its parts,
    and their lemmas with spaces between.
    """
    fused = [
        (start, end, form)
        for start, end, form, _ in sentence.multiwords
        if "".join(sentence.words[start:end]) != form
    ]
    if not fused:
        return sentence
    heads = None if not sentence.heads or find_head_fault(sentence.heads) else sentence.heads
    groups, forms = [[word] for word in range(len(sentence.words))], list(sentence.words)
    for start, end, form in reversed(fused):
        groups[start:end], forms[start:end] = [list(range(start, end))], [form]
    tops = [min(group, key=lambda word: _depth(heads, word)) for group in groups]
    numbers = {word + 1: number for number, group in enumerate(groups, 1) for word in group}

    def joined(column: list[str] | None, separator: str) -> list[str] | None:
        return column and [
            separator.join(filter(None, (column[word] for word in group))) for group in groups
        ]

    def highest(column: list[str] | None) -> list[str] | None:
        return column and [column[top] for top in tops]

    morphs = joined(sentence.morphs, "|")
    return Sentence(
        forms,
        highest(sentence.tags) or [],
        highest(sentence.pos),
        sentence.spaces and [sentence.spaces[group[-1]] for group in groups],
        heads and [numbers.get(heads[top], 0) for top in tops],
        coarse=highest(sentence.coarse),
        lemmas=joined(sentence.lemmas, " "),
        morphs=morphs and list(map(spacy_feats, morphs)),
        deps=highest(sentence.deps),
        new_paragraph=sentence.new_paragraph,
        weight=sentence.weight,
        origin=sentence.origin,
    )


def _depth(heads: list[int] | None, word: int) -> int:
    depth = 0
    while heads and heads[word]:
        word, depth = heads[word] - 1, depth + 1
    return depth
