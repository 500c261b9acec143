"""A treebank as a pipeline's input, and as the Docs that spaCy's scorers compare its output to."""

from collections.abc import Sequence
from dataclasses import replace

from spacy.tokens import Doc
from spacy.vocab import Vocab

from spacy_infctx.pipeline.sentences import sentence_to_doc, write_trees
from spacy_infctx.treebank import Sentence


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
