"""The classes of words, and the form in which words are compared."""

from unicodedata import category, normalize

N_CLASSES = 6
NOUN, VERB, ADJECTIVE, NAME, ADVERB, CLOSED = range(N_CLASSES)  # the common words come before NAME
CLASSES = {
    "": NOUN,
    "NOUN": NOUN,
    "VERB": VERB,
    "AUX": VERB,
    "ADJ": ADJECTIVE,
    "PROPN": NAME,
    "ADV": ADVERB,
}
LONGEST = 40  # letters in a known word, and in a part


def key_of(word: str) -> str:
    """In lower case and NFC, and with no soft hyphens."""
    return normalize("NFC", word.replace("\xad", "")).lower()


def is_spelled(word: str) -> bool:
    """Whether it has only letters, and the marks that many scripts write vowels with."""
    return word.isalpha() or (word[:1].isalpha() and all(category(x)[0] in "LM" for x in word))
