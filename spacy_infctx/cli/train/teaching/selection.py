"""Cutting raw text into sentences, and choosing those that are worth labelling."""

import re
import sys
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from itertools import islice
from unicodedata import normalize

from spacy.language import Language
from spacy.tokens import Span, Token

from spacy_infctx.cli.loading import find_component
from spacy_infctx.cli.texts import Text
from spacy_infctx.cli.train.teaching.junk import is_junk
from spacy_infctx.console import progress_bar, say, warn
from spacy_infctx.errors import InfctxError
from spacy_infctx.lexicon.markup import ROLES
from spacy_infctx.lexicon.plain import visible
from spacy_infctx.treebank import Sentence

_WORD, _NUMBER = re.compile(r"\w+"), re.compile(r"\d+")
_SHARED_RUN = 8  # words in a row that show a sentence to be dev's, though it was cut differently
_FEWEST_TO_JUDGE = 6  # words, to tell a sentence's language by
_FOREIGN = 1 / 3  # of the usual share of known words

Key = tuple[str, ...]


def split_sentences(nlp: Language, texts: Iterable[Text]) -> Iterator[Text]:
    """Each sentence with its words, by the pipeline's tokenizer and senter."""
    senter, lines = find_component(nlp, "senter"), iter(texts)
    with progress_bar("reading", unit=" lines") as bar:
        while batch := list(islice(lines, nlp.batch_size)):
            docs = senter.pipe(nlp.make_doc(text.content) for text in batch)
            for text, doc in zip(batch, docs, strict=True):
                for before, sentence in enumerate(doc.sents):
                    if content := _without_markup(sentence):
                        words = tuple(sys.intern(x.text) for x in sentence if _is_word(x))
                        yield text._replace(content=content, words=words, before=before)
            bar.update(len(batch))


def _is_word(token: Token) -> bool:
    return bool(visible(token.text).strip()) and token.norm_ not in ROLES


def _without_markup(sentence: Span) -> str:
    """A sentence's text without the tokens that no model is shown, and so none should learn."""
    pieces = (
        x.text_with_ws if _is_word(x) or x.text.isspace() else x.whitespace_ for x in sentence
    )
    return "".join(pieces).strip()


def select_sentences(
    sentences: Iterable[Text], train: Sequence[Sentence], dev: Sequence[Sentence]
) -> list[Text]:
    """Drop junk, repeats, other languages, and what `train` or `dev` has. Says how many of each."""
    seen = {_key(sentence.text) for sentence in train}
    known = Counter(word for key in seen for word in key)
    dev_runs = {run for sentence in dev for run in _runs(_key(sentence.text))}
    dropped: Counter[str] = Counter()
    candidates = []
    for sentence in sentences:
        if is_junk(sentence.content, sentence.words):
            dropped["junk"] += 1
        elif not dev_runs.isdisjoint(_runs(key := _key(sentence.content))):
            dropped["in dev"] += 1
        elif key in seen:
            dropped["repeated"] += 1
        else:
            seen.add(key)
            candidates.append((sentence, sum(map(known.__contains__, key)), len(key)))
    usual = sum(each[1] for each in candidates) / max(sum(each[2] for each in candidates), 1)
    kept = [
        sentence
        for sentence, n_known, size in candidates
        if size < _FEWEST_TO_JUDGE or n_known >= _FOREIGN * usual * size
    ]
    dropped["foreign"] = len(candidates) - len(kept)
    reasons = ", ".join(f"{count:,} {reason}" for reason, count in (+dropped).most_common())
    if not kept:
        raise InfctxError(f"The text has no sentences to learn from ({reasons or 'it is empty'}).")
    words = sum(len(sentence.words) for sentence in kept)
    say(
        f"Kept {len(kept):,} sentences ({words:,} words) of the text. Dropped: {reasons or 'none'}."
    )
    # Good and Turing's estimate of the share that more text like the treebank's would have.
    expected = 1 - sum(count == 1 for count in known.values()) / max(known.total(), 1)
    if usual < expected / 2:
        warn(f"The treebank has only {usual:.0%} of the text's words. Is it in another language?")
    return kept


def _key(text: str) -> Key:
    """A text's words, such that case, punctuation and the values of numbers make no difference."""
    plain = _NUMBER.sub("0", normalize("NFKC", text).casefold())
    return tuple(map(sys.intern, _WORD.findall(plain)))


def _runs(key: Key) -> list[Key]:
    """Each run of _SHARED_RUN words, or the whole of a shorter sentence."""
    return [key[at : at + _SHARED_RUN] for at in range(max(len(key) - _SHARED_RUN, 0) + 1)]
