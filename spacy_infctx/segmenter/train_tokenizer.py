"""Fitting spaCy's tokenizer to a treebank: its patterns, its special cases, and full stops."""

import re
from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Sequence
from itertools import accumulate, islice, pairwise
from typing import Any

from spacy.attrs import ORTH
from spacy.tokenizer import Tokenizer
from spacy.vocab import Vocab

from spacy_infctx.segmenter.affixes import INFIX, PREFIX, SUFFIX, Cuts, learn_changes
from spacy_infctx.segmenter.stops import PLAIN, StopModel
from spacy_infctx.segmenter.tokenizer import GROUPED_DIGITS, SETTINGS, ContextTokenizer
from spacy_infctx.segmenter.train_stops import StopSources, train_stops, with_text
from spacy_infctx.segmenter.written import Written, as_written, records_spacing
from spacy_infctx.treebank import Sentence

Tokens = tuple[str, ...]

_LONGEST_RULE = 6  # in tokens
_LEAST_SPACED, _RETYPED = 2, 5
_NOTHING = "(?!)"
# Without this, spaCy tries each of its many patterns at every letter of a new word.
_NOT_AMONG_LETTERS = r"(?!(?<=[^\W\d_])[^\W\d_])"


def train_tokenizer(
    tokenizer: ContextTokenizer,
    sentences: Sequence[Sentence],
    known: StopSources,
    base: Tokenizer | None = None,
    silver: Sequence[Sentence] = (),
) -> None:
    """Fit `tokenizer` to the sentences, starting from the settings of `base` or else its own.

    `silver` sentences only show which further words are abbreviations.
    """
    start: Any = tokenizer if base is None else base
    written, is_spaced = as_written(sentences), records_spacing(sentences)
    settings = {name: getattr(start, name) for name in SETTINGS}
    plain = {f"{stem}." for stem, role in known.roles.items() if role == PLAIN}
    rules = {text: rule for text, rule in start.rules.items() if text not in plain}
    chunks = _chunks(written, is_spaced)
    # A vocabulary of its own keeps the treebank's strings out of the saved pipeline.
    vocab = Vocab()
    settings |= _fit_patterns(vocab, rules, settings, written, chunks, is_spaced)
    rules |= _special_cases(Tokenizer(vocab, rules, **settings), written, chunks)

    listed = {x for x, rule in rules.items() if len(rule) == 1 and x[-1] == "." and x[0].isalnum()}
    earlier = getattr(base, "stops", None) or StopModel()
    stops = with_text(train_stops(written, listed, known, earlier), silver)

    tokenizer.rules = {}  # or each setting would load them again
    for name, value in settings.items():
        setattr(tokenizer, name, value)
    tokenizer.rules = rules
    tokenizer.stops, tokenizer.open_rules = stops, listed
    tokenizer.groups_digits = _groups_digits(written, getattr(base, "groups_digits", False))
    tokenizer.conjunctions = getattr(base, "conjunctions", set()) | _conjunctions(written)


def _conjunctions(sentences: Sequence[Written]) -> set[str]:
    """The words that can follow a hyphen which stands for a part left out."""
    found = Counter[str]()
    for one in sentences:
        for before, form, tag, space in zip(
            one.forms, one.forms[1:], one.tags[1:], one.spaces, strict=False
        ):
            is_after_hyphen = space and len(before) > 2 and before.endswith("-")
            found[form] += form.islower() and (tag == "CCONJ" or is_after_hyphen)
    return {form for form, count in found.items() if count > 1}


def _chunks(sentences: Sequence[Written], is_spaced: bool) -> Counter[Tokens]:
    """Count the runs of tokens with no space between. Unless `is_spaced`, each token is one."""
    chunks: Counter[Tokens] = Counter()
    for sentence in sentences:
        ends = [end for end, space in enumerate(sentence.spaces, 1) if space or not is_spaced]
        chunks.update(tuple(sentence.forms[start:end]) for start, end in pairwise([0, *ends]))
    return chunks


def _cuts(tokens: Iterable[Any]) -> Cuts:
    return tuple(accumulate(map(len, tokens)))[:-1]


def _fit_patterns(
    vocab: Vocab,
    rules: dict[str, Any],
    settings: dict[str, Any],
    sentences: Sequence[Written],
    chunks: Counter[Tokens],
    is_spaced: bool,
) -> dict[str, Any]:
    patterns = {name: _pattern_of(settings[name]) for name in (PREFIX, SUFFIX, INFIX)}
    if None in patterns.values():
        return {}
    examples = [tokens for tokens, _ in reversed(chunks.most_common())]
    if not is_spaced:
        # A hyphen or a slash that stands alone is the only sign that the treebank cuts there.
        triples = (zip(s.forms, s.forms[1:], s.forms[2:], strict=False) for s in sentences)
        examples[:0] = [three for some in triples for three in some if three[1] in ("-", "/")]
    # Writers drop the space after a comma, and spaCy cuts there only between letters.
    words = islice((x for one in sentences for x in one.forms if x.isalpha()), _RETYPED)
    examples[:0] = [(str(7**at % 2000), ",", word) for at, word in enumerate(words)]
    gold = {text: _cuts(tokens) for tokens in examples if " " not in (text := "".join(tokens))}
    for name in (SUFFIX, INFIX):
        guarded = f"{_NOT_AMONG_LETTERS}(?:{patterns[name]})"
        if _NOT_AMONG_LETTERS not in str(patterns[name]) and _agree(patterns[name], guarded, gold):
            patterns[name] = guarded
    tokenizer = Tokenizer(vocab, rules, **settings)
    for change in learn_changes(gold, lambda text: _cuts(tokenizer(text)), edges=is_spaced):
        patterns[change.affix] = change.applied_to(str(patterns[change.affix]))
    return {
        name: getattr(re.compile(str(pattern)), "finditer" if name == INFIX else "search")
        for name, pattern in patterns.items()
    }


def _pattern_of(function: Any) -> str | None:
    """The regular expression behind a tokenizer's setting, or None if it cannot be extended."""
    if function is None:
        return _NOTHING
    regex = getattr(function, "__self__", None)
    return regex.pattern if isinstance(regex, re.Pattern) and regex.flags == re.UNICODE else None


def _agree(pattern: str | None, other: str, texts: Iterable[str]) -> bool:
    first, second = re.compile(str(pattern)), re.compile(other)
    return all(first.split(text) == second.split(text) for text in texts)


def _special_cases(
    tokenizer: Tokenizer, sentences: Sequence[Written], chunks: Counter[Tokens]
) -> dict[str, Any]:
    """A rule for each string that is usually cut in a way that the patterns miss."""
    missed: set[str] = set()
    for tokens in chunks:
        missed.update(_differences(tokens, tokenizer))
    # A treebank that writes "t ex" for "t.ex." will write other abbreviations so.
    spaced = {word.rstrip(".").replace(".", " ") for word in tokenizer.rules if word.islower()}
    spaced = {text for text in spaced if " " in text and text.replace(" ", "").isalpha()}
    spaced = spaced if len(spaced & missed) >= _LEAST_SPACED else set()
    analyses: dict[str, Counter[Tokens]] = defaultdict(Counter)
    for text, tokens in _occurrences(sentences, missed | spaced):
        analyses[text][tokens] += 1
    cases: dict[str, Tokens] = {text: (text,) for text in sorted(spaced - analyses.keys())}
    for text, counts in analyses.items():
        (tokens, count), *others = counts.most_common(2)
        is_clear = not others or others[0][1] < count
        is_enough = count > 1 or " " in text or text in tokenizer.rules
        is_new = tokens != tuple(token.text for token in tokenizer(text))
        if is_clear and is_enough and is_new and "".join(tokens) == text:
            cases[text] = tokens
    # What is seen in lower case may begin a sentence.
    for text, tokens in list(cases.items()):
        if text[0].islower() and (capital := text[0].upper() + text[1:]) not in analyses:
            cases[capital] = (tokens[0][0].upper() + tokens[0][1:], *tokens[1:])
    return {text: [{ORTH: token} for token in tokens] for text, tokens in cases.items()}


def _differences(tokens: Tokens, tokenizer: Tokenizer) -> Iterator[str]:
    """The shortest pieces of a chunk that are cut wrongly, apart from a word's last full stop."""
    text = "".join(tokens)
    right, made = set(_cuts(tokens)), {token.idx for token in tokenizer(text)} - {0}
    wrong = {at for at in right ^ made if not _is_at_final_stop(text, at)}
    for start, end in pairwise([0, *sorted(right - wrong), len(text)]):
        if any(start < at < end for at in wrong) and not GROUPED_DIGITS.fullmatch(text[start:end]):
            yield text[start:end]


def _is_at_final_stop(text: str, at: int) -> bool:
    at -= text[at - 1 : at + 1] == ".."
    return text[at] == "." and text[at - 1 : at].isalnum() and not text[at + 1 : at + 2].isalnum()


def _occurrences(sentences: Sequence[Written], texts: set[str]) -> Iterator[tuple[str, Tokens]]:
    """Each run of tokens that spells one of the texts."""
    beginnings = {text[:end] for text in texts for end in range(len(text) + 1)}
    for forms, spaces, *_ in sentences:
        for first in range(len(forms)):
            text = ""
            for last in range(first, min(first + _LONGEST_RULE, len(forms))):
                if (text := text + forms[last]) not in beginnings:
                    break
                if text in texts:
                    yield text, tuple(forms[first : last + 1])
                text += " " * spaces[last]


def _groups_digits(sentences: Sequence[Written], default: bool) -> bool:
    whole = total = 0
    for forms, spaces, *_ in sentences:
        text = "".join(form + " " * space for form, space in zip(forms, spaces, strict=True))
        for number in GROUPED_DIGITS.findall(text):
            whole, total = whole + (number in forms), total + 1
    return 2 * whole > total if total else default
