"""How the words of each class inflect, as a treebank shows it. All strings are in lower case.

A form is a stem and an ending. Before some endings the stem alternates: it doubles its last letter,
drops the one before that, or takes a mark such as an apostrophe. Alternations are learned apart
from endings, since a treebank has too few words to show each with each ending.
"""

from collections import Counter, defaultdict
from collections.abc import Container, Iterable, Iterator
from typing import NamedTuple

from spacy_infctx.storage.fields import Fields, require

_SHORTEST_STEM = 2
_LONGEST_LOSS = 3  # letters that a lemma loses; a word that changes more is irregular
_FEWEST_LEMMAS = 2  # that show a pattern or a mark, so that a slip in the treebank is none
_RARE = 0.05  # the share of a pattern's words at which one word is enough to show some features
_PRODUCTIVE = 3  # a pattern that follows this many different letters may follow others too,
_TELLING_ABSENCE = 4.0  # but for those that it should have followed this often, and never did
_LEXICAL = 0.75  # a feature is a lemma's own if this share of lemmas keep one value in all forms


class Pattern(NamedTuple):
    """The lemma `stem + loss` has the form `stem + ending`."""

    pos: str
    loss: str
    ending: str
    after: str  # the letters in which the stem can end; if empty, all but those in `never_after`
    never_after: str
    alternations: str  # "lemma's end>stem's end" for each that can precede it, between spaces
    morphs: str  # the features that such a form can have, with a space between the choices


class Inflections:
    def __init__(
        self, patterns: list[Pattern], marks: str, lexical: dict[str, str], attested: dict[str, str]
    ) -> None:
        """`marks` can precede any ending. The last two have, with tabs between, each class's
        features that no inflection changes, and the treebank's lemmas for each "class TAB form".
        """
        self.patterns, self.marks = patterns, marks
        self._lexical, self._attested = lexical, attested
        self._classes = {key.partition("\t")[0] for key in attested}
        self._base_morphs = {one.pos: one.morphs for one in patterns if not one.loss + one.ending}
        self._alternations: dict[str, list[tuple[str, str, str]]] = {}  # by the stem's last letter
        for name in sorted({name for one in patterns for name in one.alternations.split()}):
            own, _, changed = name.partition(">")
            self._alternations.setdefault(name[-1], []).append((own, changed, name))
        # From each ending, and each end of one, to its losses and their patterns.
        self._by_ending: dict[str, dict[str, list[Pattern]]] = {}
        for one in patterns:
            for at in range(len(one.ending) + 1):
                self._by_ending.setdefault(one.ending[at:], {})
            if one.loss + one.ending:
                self._by_ending[one.ending].setdefault(one.loss, []).append(one)

    def gains(self) -> dict[tuple[str, str], set[str]]:
        """For each class, and each end that its lemmas can lose: all that they can then gain."""
        gains = defaultdict(set)
        for one in self.patterns:
            gains[one.pos, one.loss].add(one.ending)
            for mark in "" if one.loss else self.marks:
                gains[one.pos, ""].add(mark + one.ending)
            for own, _, changed in (name.partition(">") for name in one.alternations.split()):
                gains[one.pos, own * (len(own) > 1)].add(changed[-1] + one.ending)
        return gains

    def to_fields(self) -> Fields:
        return {
            "patterns": list(map(list, self.patterns)),
            "marks": self.marks,
            "lexical": self._lexical,
            "attested": self._attested,
        }

    @classmethod
    def from_fields(cls, fields: Fields) -> "Inflections":
        require(all(len(row) == len(Pattern._fields) for row in fields["patterns"]), "patterns")
        patterns = list(map(Pattern._make, fields["patterns"]))
        return cls(patterns, fields["marks"], fields["lexical"], fields["attested"])

    def base_morphs(self, pos: str) -> str:
        """As `Pattern.morphs`, for a word that is its own lemma."""
        return self._base_morphs.get(pos, "")

    def inherited(self, pos: str, morph: str) -> str:
        """Those of a lemma's features that all its forms have."""
        names = self._lexical.get(pos, "").split()
        return "|".join(one for one in morph.split("|") if one.partition("=")[0] in names)

    def has_rival(self, form: str, classes: Container[str]) -> bool:
        """Whether the treebank has a form in some other class, or may have for all we know."""
        others = (pos for pos in self._classes if pos not in classes)
        return not self._classes or any(f"{pos}\t{form}" in self._attested for pos in others)

    def lemmas_of(self, form: str, known: Container[str]) -> list[tuple[str, Pattern]]:
        """Each of the `known` words that a pattern turns into this form, with that pattern.

        A form that the treebank has in the pattern's class keeps the lemmas that it has there.
        """
        return [
            (lemma, one)
            for lemma, one in self._candidates(form, known)
            if lemma in self._attested.get(f"{one.pos}\t{form}", lemma).split("\t")
        ]

    def _candidates(self, form: str, known: Container[str]) -> Iterator[tuple[str, Pattern]]:
        for cut in range(len(form), _SHORTEST_STEM - 1, -1):
            if (losses := self._by_ending.get(form[cut:])) is None:
                return
            stem = form[:cut]
            for loss in losses:
                if stem + loss in known:
                    yield from ((stem + loss, x) for x in losses[loss] if _follows(x, stem[-1]))
            if (patterns := losses.get("")) is None:
                continue
            if stem[-1] in self.marks and stem[:-1] in known:
                yield from ((stem[:-1], one) for one in patterns)
            for own, changed, name in self._alternations.get(stem[-1], ()):
                if stem.endswith(changed) and (lemma := stem[: -len(changed)] + own) in known:
                    yield from ((lemma, x) for x in patterns if name in x.alternations.split())


NO_INFLECTIONS = Inflections([], "", {}, {})


def _follows(pattern: Pattern, letter: str) -> bool:
    return letter in pattern.after if pattern.after else letter not in pattern.never_after


def learn_inflections(words: Iterable[tuple[str, str, str, str]]) -> Inflections:
    """Learn from words, each with its lemma, class and features."""
    rows = {(form.lower(), lemma.lower(), pos, morph) for form, lemma, pos, morph in words}
    stems: dict[tuple[str, str, str], set[str]] = defaultdict(set)  # by class, loss and ending
    morphs: dict[tuple[str, str, str], Counter[str]] = defaultdict(Counter)
    marks: Counter[str] = Counter()
    alternations: dict[str, set[str]] = defaultdict(set)  # by class
    after_alternation: Counter[tuple[str, str]] = Counter()  # by class and an ending's first letter
    for form, lemma, pos, morph in rows:
        stem, loss, alternation, ending = _split(form, lemma)
        if len(stem) < _SHORTEST_STEM or len(loss) > _LONGEST_LOSS:
            continue
        if not loss and ending[1:].isalpha() and not ending[0].isalnum():
            marks[ending[0]] += 1
            ending = ending[1:]
        if ending.isalpha() or (not loss and len(ending) < 2 and ending != "."):
            stems[pos, loss, ending].add(stem)
            morphs[pos, loss, ending][morph] += 1
            if alternation:
                alternations[pos].add(alternation)
                after_alternation[pos, ending[0]] += 1

    before_loss = _letters_before_losses({(lemma, pos) for _, lemma, pos, _ in rows})
    patterns = []
    for (pos, loss, ending), own in sorted(stems.items()):
        if len(own) >= _FEWEST_LEMMAS:
            is_mark = not ending.isalpha()  # which belongs to no other word
            contexts = ("", "") if is_mark and not loss else _contexts(own, before_loss[pos, loss])
            alternates = not loss and after_alternation[pos, ending[:1]] >= _FEWEST_LEMMAS
            changes = " ".join(sorted(alternations[pos] if alternates else ()))
            counts = morphs[pos, loss, ending]
            least = min(_FEWEST_LEMMAS, _RARE * counts.total())
            choices = " ".join(sorted(morph or "_" for morph in counts if counts[morph] >= least))
            patterns.append(Pattern(pos, loss, ending, *contexts, changes, choices))
    usual = "".join(sorted(mark for mark, count in marks.items() if count >= _FEWEST_LEMMAS))
    attested: dict[str, list[str]] = defaultdict(list)
    for form, lemma, pos in sorted({row[:3] for row in rows}):
        attested[f"{pos}\t{form}"].append(lemma)
    lemmas = {key: "\t".join(own) for key, own in attested.items()}
    return Inflections(patterns, usual, _lexical_features(rows), lemmas)


def _split(form: str, lemma: str) -> tuple[str, str, str, str]:
    """The part of a lemma that a form keeps, what it loses, any alternation, and the ending."""
    if len(lemma) > _SHORTEST_STEM and lemma[-2:].isalpha():
        last, is_kept = lemma[-1], form.startswith(lemma)
        own, changed = (last, 2 * last) if is_kept else (lemma[-2:], last)
        stem = lemma.removesuffix(own) + changed
        if form.startswith(stem) and form != stem and own != 2 * last:
            return lemma, "", f"{own}>{changed}", form.removeprefix(stem)
    stem = lemma
    while not form.startswith(stem):
        stem = stem[:-1]
    return stem, lemma[len(stem) :], "", form[len(stem) :]


def _letters_before_losses(lemmas: set[tuple[str, str]]) -> dict[tuple[str, str], Counter[str]]:
    """For each class and each end that its lemmas could lose, the letters before that end."""
    letters: dict[tuple[str, str], Counter[str]] = defaultdict(Counter)
    for lemma, pos in lemmas:
        for cut in range(max(len(lemma) - _LONGEST_LOSS, _SHORTEST_STEM), len(lemma) + 1):
            letters[pos, lemma[cut:]][lemma[cut - 1]] += 1
    return letters


def _contexts(stems: set[str], possible: Counter[str]) -> tuple[str, str]:
    """`after` and `never_after`, for a pattern that these stems have, out of the `possible`."""
    letters = {stem[-1] for stem in stems}
    if len(letters) < _PRODUCTIVE:
        return "".join(sorted(letters)), ""
    rate = len(stems) / sum(possible[letter] for letter in letters)
    absent = {letter for letter, count in possible.items() if count * rate >= _TELLING_ABSENCE}
    return "", "".join(sorted(absent - letters))


def _lexical_features(rows: set[tuple[str, str, str, str]]) -> dict[str, str]:
    forms: dict[tuple[str, str], list[str]] = defaultdict(list)
    for _, lemma, pos, morph in rows:
        forms[pos, lemma].append(morph)
    tried, kept = Counter[tuple[str, str]](), Counter[tuple[str, str]]()  # by class and feature
    for (pos, _), morphs in forms.items():
        counts = Counter(filter(None, "|".join(morphs).split("|")) if len(morphs) > 1 else ())
        tried.update({(pos, feature.partition("=")[0]) for feature in counts})
        kept.update((pos, one.partition("=")[0]) for one in counts if counts[one] == len(morphs))
    names: dict[str, list[str]] = defaultdict(list)
    for pos, name in sorted(tried):
        names[pos] += [name] * (kept[pos, name] >= _LEXICAL * tried[pos, name])
    return {pos: "\t".join(own) for pos, own in names.items() if own}
