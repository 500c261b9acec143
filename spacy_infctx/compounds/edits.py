"""How a word changes at its end when something follows it, as by a linking letter."""

from collections import Counter, defaultdict
from collections.abc import Collection, Iterable, Iterator, Sequence

Edit = tuple[str, str]  # what is stripped from a word's end, and what is added
UNCHANGED: Edit = "", ""
DOUBLE = "="  # at the start of either, it stands for the letter before it
SHORTEST = 2  # letters in a part
SHORTEST_EDITED = 3  # letters that any other edit than UNCHANGED must leave in place

_LEAST_GAIN = 0.001  # of the strings, for an edit to be worth having
_MOST_EDITS = 16


def edit_between(lemma: str, form: str) -> Edit:
    """The least edit that makes the form. It never uses DOUBLE."""
    stem = len(lemma)
    while not form.startswith(lemma[:stem]):
        stem -= 1
    return lemma[stem:], form[stem:]


def apply(edit: Edit, words: Sequence[str]) -> list[str]:
    """What the edit makes of each word, or "" where it does not fit. `Edits.undo` reverses it."""
    strip, add = edit
    if edit == UNCHANGED:
        return list(words)
    if strip == DOUBLE:
        stems = [word[:-1] if word[-1:] == word[-2:-1] else "" for word in words]
    else:
        stems = [word.removesuffix(strip) if word.endswith(strip) else "" for word in words]
    least = SHORTEST_EDITED if strip else SHORTEST
    if add[:1] == DOUBLE:
        return [stem + stem[-1] + add[1:] if len(stem) >= least else "" for stem in stems]
    return [stem + add if len(stem) >= least else "" for stem in stems]


class Edits:
    """Finds the words from which some edits could have made a string."""

    def __init__(self, edits: Sequence[Edit]) -> None:
        self._by_added: dict[str, list[tuple[int, str]]] = defaultdict(list)
        for number, (strip, add) in enumerate(edits):
            self._by_added[add].append((number, strip))
        self._sizes = sorted(set(map(len, self._by_added)))

    def undo(self, string: str) -> Iterator[tuple[str, int]]:
        """Each such word, known or not, with the number of its edit."""
        for size in self._sizes:
            if (cut := len(string) - size) < (SHORTEST if size else 1):
                break
            stem, add = string[:cut], string[cut:]
            found = self._by_added.get(add, [])
            if add[:1] == stem[-1]:
                found = found + self._by_added.get(DOUBLE + add[1:], [])
            for number, strip in found:
                if not strip or cut >= SHORTEST_EDITED:
                    yield stem + (stem[-1] if strip == DOUBLE else strip), number


def find_edits(
    strings: Iterable[str], words: Collection[str], stems: Iterable[str], added: range
) -> list[Edit]:
    """A few edits that make from the `stems` most strings that are no `words`, chosen greedily.

    UNCHANGED is first. Any other strips one letter at most, and adds a number of them in `added`.
    """
    endings: dict[str, list[str]] = defaultdict(list)
    for word in stems:
        endings[word].append("")
        endings[word[:-1]].append(DOUBLE if word[-1] == word[-2:-1] else word[-1])
    counts = Counter(strings)
    explained: dict[Edit, set[str]] = defaultdict(set)
    for string in counts.keys() - words:
        for cut in (len(string) - size for size in added if len(string) - size >= SHORTEST_EDITED):
            stem, add = string[:cut], string[cut:]
            for strip in endings.get(stem, ()):
                if not strip and add[:1] == stem[-1]:
                    explained[strip, DOUBLE + add[1:]].add(string)
                elif not strip or strip != add[:1]:
                    explained[strip, add].add(string)

    def gain(edit: Edit) -> int:
        """One string alone shows no pattern, so the commonest counts as the second does."""
        sizes = sorted(map(counts.__getitem__, explained[edit]))
        return sum(sizes[:-1] + sizes[-2:-1])

    chosen, least = [UNCHANGED], max(_LEAST_GAIN * counts.total(), 3)
    while len(chosen) < _MOST_EDITS:
        if not (useful := [edit for edit in sorted(explained) if gain(edit) >= least]):
            break
        chosen.append(max(useful, key=gain))
        explained = {edit: explained[edit] - explained[chosen[-1]] for edit in useful}
    return chosen
