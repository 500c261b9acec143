"""Fitting the marks of examples to what a treebank can express."""

from collections.abc import Iterable, Sequence
from difflib import get_close_matches

from spacy_infctx.examples.read import Example, Marks
from spacy_infctx.lemmatizer.rows import has_lemmas
from spacy_infctx.lexicon.labels import Label
from spacy_infctx.treebank import Sentence
from spacy_infctx.treebank.sentence import ROOT_RELATION


class Inventory:
    """The labels and relations of a treebank, and of any base model."""

    def __init__(
        self,
        sentences: Sequence[Sentence],
        labels: Iterable[Label] = (),
        relations: Iterable[str] = (),
    ) -> None:
        found = {(label.pos, label.morph) for label in labels}
        self._has_lemmas = bool(found) or any(map(has_lemmas, sentences))
        for one in sentences:
            blank = [""] * len(one.words)
            found.update(zip(one.pos or blank, one.morphs or blank, strict=False))
        self._labels = [(pos, set(morph.split("|"))) for pos, morph in found]
        self._relations = {*relations, *(dep for one in sentences for dep in one.deps or ())} - {""}
        if self._relations:
            self._relations |= {ROOT_RELATION, ROOT_RELATION.upper()}

    def check(self, example: Example) -> None:
        """Raise an error for the first mark that the treebank has no label for."""
        for word, marks in example.marks.items():
            kept, place = self._expressible(marks), f"for {example.words[word]!r}"
            if kept.pos != marks.pos:
                hint = "" if any(pos for pos, _ in self._labels) else " It has no UD tags at all."
                raise example.fault(f"the treebank has no tag {marks.pos}, {place}.{hint}")
            if lost := [each for each in marks.features if each not in kept.features]:
                known = {each for _, own in self._labels for each in own}
                together = " ".join(filter(None, [kept.pos, *kept.features, lost[0]]))
                hint = "" if lost[0] in known else _suggestion(lost[0], known)
                raise example.fault(f"the treebank has no label with {together}, {place}.{hint}")
            if kept.dep != marks.dep:
                hint = _suggestion(marks.dep, self._relations)
                raise example.fault(f"the treebank has no relation {marks.dep}, {place}.{hint}")
            if kept.lemma != marks.lemma:
                raise example.fault(f"the treebank has no lemmas, so none can be given {place}.")
        for one in example.sentences():
            if sum(marks.dep.lower() == ROOT_RELATION for marks in one.marks.values()) > 1:
                raise example.fault("two words are the root. Put {|} between two sentences.")

    def trimmed(self, examples: Iterable[Example]) -> list[Example]:
        """The examples without the marks that the treebank has no label for.

        One that loses a tag is left out, as it would teach a wrong tag for that word.
        """
        kept = []
        for example in examples:
            marks = {word: self._expressible(own) for word, own in example.marks.items()}
            if all(marks[word].pos == own.pos for word, own in example.marks.items()):
                kept.append(example._replace(marks=marks))
        return kept

    def _expressible(self, marks: Marks) -> Marks:
        fitting = [own for pos, own in self._labels if marks.pos in ("", pos)]
        pos, features = marks.pos if fitting else "", []
        for feature in marks.features:
            if narrower := [own for own in fitting if feature in own]:
                fitting = narrower
                features.append(feature)
        dep = marks.dep if marks.dep in self._relations else ""
        return Marks(pos, tuple(features), marks.lemma if self._has_lemmas else "", dep)


def _suggestion(wanted: str, known: Iterable[str]) -> str:
    return "".join(f" Did you mean {each}?" for each in get_close_matches(wanted, sorted(known), 1))
