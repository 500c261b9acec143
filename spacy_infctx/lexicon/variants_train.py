"""Learning from a lexicon how to read the variants of its words."""

import unicodedata
from collections import Counter
from collections.abc import Sequence

import numpy as np

from spacy_infctx.kernels.hashing import HashTable
from spacy_infctx.lexicon.batch import FREE
from spacy_infctx.lexicon.model import Lexicon
from spacy_infctx.lexicon.spelling import HYPHEN, LETTER, SYMBOL, TITLE, spell
from spacy_infctx.lexicon.variants import OUTWEIGHS_LIST, Variants, symbol_kind
from spacy_infctx.lexicon.wordlist.model import are_listed

# How letters are written on a keyboard that lacks them: as two letters, or bare.
_DIGRAPHS = {"aa": "å", "ae": "æä", "oe": "øöœ", "ue": "ü", "ss": "ß", "th": "þ"}
_BARE = str.maketrans("æøœðđłı", "aooddli")  # Unicode does not take these apart
_USUAL_LETTER = 0.002  # of words; a rarer letter is a foreign one
_RARE_DIGRAPH = 0.15  # of the words with its letter
_LEAST_COUNT = 3  # of a word that is recognised bare, since many bare spellings are words too
_ENOUGH_TO_GUESS = 60  # distinct runs of marks, such as "?!", for the guesser to learn from
# The UD tags that fit each kind of token, best first, and the kind to go by if no tag does.
_FITTING = {
    "punctuation": (["PUNCT", "SYM"], None),
    "number": (["NUM"], None),
    "symbol": (["SYM", "PUNCT"], "punctuation"),
    "currency": (["SYM", "NOUN"], "symbol"),
    "address": (["PROPN", "SYM", "X"], "symbol"),
}


def fit_variants(lexicon: Lexicon) -> Variants:
    known = np.flatnonzero(lexicon.counts.total)
    spelling = lexicon.vocabulary.spelling
    forms = dict(zip(known.tolist(), spelling.select(known).texts(), strict=True))
    text = " ".join(forms.values())
    digraphs, rare = {}, []
    for two, letters in _DIGRAPHS.items():
        letter = max(letters, key=text.count)
        if text.count(letter) > _USUAL_LETTER * len(forms):
            digraphs[two] = letter
            rare += [two] * (text.count(two) < _RARE_DIGRAPH * text.count(letter))
    is_odd = spelling.shape[known] & (LETTER | HYPHEN | SYMBOL) != LETTER
    kinds = {word: kind for word in known[is_odd].tolist() if (kind := symbol_kind(forms[word]))}
    kind_tags = _kind_tags(lexicon, kinds, forms)
    marks = _marks(lexicon, kinds, forms, kind_tags)
    return Variants(lexicon, digraphs, rare, _bare_words(lexicon, forms), marks, kind_tags)


def _marks(
    lexicon: Lexicon, kinds: dict[int, str], forms: dict[int, str], kind_tags: dict[str, int]
) -> dict[str, int]:
    letterless = [word for word, kind in kinds.items() if kind != "address"]
    marks = sorted({mark for word in letterless for mark in forms[word]} | set("0123456789"))
    if sum(kinds[word] != "number" for word in letterless) >= _ENOUGH_TO_GUESS:
        return dict.fromkeys(marks, FREE)
    tags = lexicon.sources.label_set.tag_of[lexicon.counts.commonest[letterless]].tolist()
    own = dict(zip(map(forms.__getitem__, letterless), tags, strict=True))
    return {mark: own.get(mark, kind_tags.get(symbol_kind(mark) or "", FREE)) for mark in marks}


def _bare_words(lexicon: Lexicon, forms: dict[int, str]) -> HashTable:
    total = lexicon.counts.total
    common = np.flatnonzero(total >= _LEAST_COUNT)
    words = [w for w in common[np.argsort(-total[common], kind="stable")] if not forms[w].isascii()]
    bare = spell([_bare(forms[word]) for word in words])
    is_word = total[lexicon.vocabulary.find(bare)] > 0
    is_word |= are_listed(lexicon.sources.word_list, bare.key) & (total[words] < OUTWEIGHS_LIST)
    keys, firsts = np.unique(bare.key[~is_word], return_index=True)
    return HashTable.of(keys, np.array(words, np.int32)[~is_word][firsts])


def _bare(form: str) -> str:
    letters = unicodedata.normalize("NFD", form).translate(_BARE)
    return "".join(letter for letter in letters if not "\u0300" <= letter <= "\u036f")


def _kind_tags(lexicon: Lexicon, kinds: dict[int, str], forms: dict[int, str]) -> dict[str, int]:
    """The tag of most of the treebank's tokens of each kind, among the tags that fit."""
    counts, labels = lexicon.counts, lexicon.sources.label_set
    examples: dict[str, list[int]] = {kind: [] for kind in _FITTING}
    for word, kind in kinds.items():
        if kind != "punctuation" or len(forms[word]) == 1:  # a new mark is not like "?!" or "!!!"
            examples[kind].append(counts.commonest[word])
    names = counts.label[counts.by_casing[:, TITLE] > 0].tolist()

    def commonest(some: Sequence[int], fitting: Sequence[str]) -> list[int]:
        tags = Counter(labels.tag_of[[label for label in some if labels.pos[label] in fitting]])
        return [int(tag) for tag, _ in tags.most_common(1)]

    tags: dict[str, int] = {}
    for kind, (fitting, other) in _FITTING.items():
        # Without UD tags, every label has the part of speech "".
        found = commonest(examples[kind], [*fitting, ""])
        found = found or commonest(names * (kind == "address"), [fitting[0], ""])
        found = found or commonest(counts.label.tolist(), fitting[:1])
        found += [tags[other]] if other in tags else []
        if found:
            tags[kind] = found[0]
    return tags
