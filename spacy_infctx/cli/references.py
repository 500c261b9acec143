"""A treebank as a pipeline's input, and as the Docs that spaCy's scorers compare its output to."""

from collections.abc import Sequence
from dataclasses import replace

from spacy.tokens import Doc
from spacy.vocab import Vocab

from spacy_infctx.pipeline.sentences import sentence_to_doc, write_trees
from spacy_infctx.treebank import Sentence
from spacy_infctx.treebank.heads import find_head_fault


def running_text(sentences: Sequence[Sentence]) -> str:
    """One text, with a blank line before each paragraph and otherwise a space between sentences."""
    return "".join(
        ("" if number == 0 else "\n\n" if sentence.new_paragraph else " ") + sentence.text
        for number, sentence in enumerate(sentences)
    )


def running_tokens(vocab: Vocab, sentences: Sequence[Sentence]) -> Doc:
    """The same with the gold words as its tokens, and no sentence boundaries."""
    words: list[str] = []
    spaces: list[bool] = []
    for sentence in sentences:
        if words and sentence.new_paragraph:
            words.append("\n\n")
            spaces[-1:] = [False, False]
        words += sentence.words
        spaces += [*(sentence.spaces or [True] * len(sentence.words))[:-1], True]
    return Doc(vocab, words, spaces)


def joined_reference(vocab: Vocab, sentences: Sequence[Sentence]) -> Doc:
    docs = [sentence_to_doc(vocab, replace(sentence, tree=None)) for sentence in sentences]
    reference = Doc.from_docs(docs, exclude=["user_data"])  # type: ignore[call-arg]
    if all(sentence.tree for sentence in sentences):
        write_trees(reference, sentences)
    return reference


def as_in_text(sentence: Sentence) -> Sentence:
    """spaCy aligns only tokens that spell the text, so "du" for "de le" becomes one word.

    It gets a tag and a lemma that no prediction has, and the head of its highest word.
    """
    if not any(_is_fused(sentence, *multiword[:3]) for multiword in sentence.multiwords):
        return sentence
    heads = None if not sentence.heads or find_head_fault(sentence.heads) else sentence.heads
    groups = [[word] for word in range(len(sentence.words))]
    forms = list(sentence.words)
    for start, end, form, _ in reversed(sentence.multiwords):
        if _is_fused(sentence, start, end, form):
            groups[start:end], forms[start:end] = [list(range(start, end))], [form]
    tops = [min(group, key=lambda word: _depth(heads, word)) for group in groups]
    numbers = {word + 1: number for number, group in enumerate(groups, 1) for word in group}

    def joined(column: list[str] | None) -> list[str] | None:
        return column and ["+".join(column[word] for word in group) for group in groups]

    def highest(column: list[str] | None) -> list[str] | None:
        return column and [column[top] for top in tops]

    return Sentence(
        forms,
        joined(sentence.tags) or [],
        highest(sentence.pos),
        sentence.spaces and [sentence.spaces[group[-1]] for group in groups],
        heads and [numbers.get(heads[top], 0) for top in tops],
        lemmas=joined(sentence.lemmas),
        morphs=highest(sentence.morphs),
        deps=highest(sentence.deps),
    )


def _is_fused(sentence: Sentence, start: int, end: int, form: str) -> bool:
    return "".join(sentence.words[start:end]) != form


def _depth(heads: list[int] | None, word: int) -> int:
    depth = 0
    while heads and heads[word]:
        word, depth = heads[word] - 1, depth + 1
    return depth
