"""The paradigms that a tagged text shows, though it has no lemmas."""

from collections import Counter, defaultdict
from collections.abc import Iterable

from spacy_infctx.lemmatizer.edits import NO_EDIT, Edit

_USUAL = 0.05  # of a label's words, for an edit to be tried on the text's
_FEWEST_FORMS = 3  # of a lemma, where the lemma itself counts twice

Label = tuple[str, ...]


def find_paradigms(
    edits: Iterable[tuple[Label, Edit]], text: Iterable[tuple[str, Label, int]]
) -> list[tuple[str, int]]:
    """The lemmas, each with a class, to which several of the text's forms lead by usual edits.

    `edits` has a treebank's distinct words, and `text` each word with its label and its class.
    """
    by_label: dict[Label, Counter[Edit]] = defaultdict(Counter)
    for label, edit in edits:
        by_label[label][edit] += 1
    usual = {
        label: [edit for edit, count in own.items() if count >= _USUAL * own.total()]
        for label, own in by_label.items()
    }
    found = {
        (word, word.removesuffix(edit.strip) + edit.add, word_class, edit == NO_EDIT)
        for word, label, word_class in text
        for edit in usual.get(label, ())
        if word.endswith(edit.strip) and word != edit.strip
    }
    counts = Counter[tuple[str, int]]()
    for _, lemma, word_class, is_itself in found:
        counts[lemma, word_class] += 1 + is_itself
    return [key for key, count in counts.items() if count >= _FEWEST_FORMS]
