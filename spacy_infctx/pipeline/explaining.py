"""From a Doc to its explanation: each sentence is analysed again, in a Doc of its own."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import compress, pairwise
from typing import Any

import numpy as np
from spacy.tokens import Doc, Span, Token

from spacy_infctx.errors import InfctxError
from spacy_infctx.explanation import Explanation
from spacy_infctx.explanation.models import find_reasons
from spacy_infctx.explanation.reasons import Sentence, Word
from spacy_infctx.explanation.wording import quoted, word_names
from spacy_infctx.lexicon.batch import FAVOURED, FREE
from spacy_infctx.lexicon.hints import FIRM, LIKELY, POSSIBLE, Hint
from spacy_infctx.pipeline.given import reopened
from spacy_infctx.pipeline.records import SYNTAX
from spacy_infctx.pipeline.tag_probs import tag_prob
from spacy_infctx.pipeline.token_values import (
    chosen_head_prob,
    chosen_tag_prob,
    head_prob,
    stored_value,
)
from spacy_infctx.prepare.words import Words
from spacy_infctx.results import Parsed

_STRENGTHS = {
    FIRM: "That decides.",
    LIKELY: "That holds unless the context prefers a label that the treebank has for the word.",
    POSSIBLE: "That is one choice more, if the model knows the form.",
}


def explain(component: Any, text: Doc | Span) -> Explanation:
    """The explanation of each sentence that a text touches, by a tagger or a parser."""
    component.require_model()
    if not isinstance(text, Doc | Span):
        raise InfctxError("explain takes a Doc or a Span. Make one with nlp(text).")
    if not len(text):
        return Explanation([])
    doc, first, last = text[0].doc, text[0].i, text[-1].i
    words = Words([doc])
    places = (words.positions[start:end].tolist() for start, end in pairwise(words.starts))
    touched = (own for own in places if own and own[0] <= last and first <= own[-1])
    return Explanation([_sentence(component, [doc[i] for i in own]) for own in touched])


def _sentence(component: Any, tokens: Sequence[Token]) -> Sentence:
    model, text = component.model, tokens[0].doc[tokens[0].i : tokens[-1].i + 1].text
    doc = reopened(tokens, () if component.overwrite else component.writes, model.labels)
    words = Words([doc], component.writes, component.reads)
    batch = component._batch(words)
    notes = [
        [*_preset_notes(token), *_hint_notes(words.hints.get(token.i), batch.fixed[token.i])]
        for token in doc
    ]
    result = component._predict(model, words)
    component._write(words, result)
    words.write()
    found = [_word(token, tokens, own) for token, own in zip(doc, notes, strict=True)]

    is_shown = np.ones(len(doc), bool) if words.is_hidden is None else ~words.is_hidden
    for hidden in compress(found, ~is_shown):
        hidden.notes.append("No model sees markup or invisible characters. They are punctuation.")
    searches = []
    if is_shown.any():
        batch, names = batch.only(is_shown), word_names([token.text for token in doc])
        shown, decoding = component._run(model, batch), component.decoding
        tags, tree = find_reasons(model, batch, shown, decoding, list(compress(names, is_shown)))
        searches = [each.search for each in (tags, tree) if each]
        for at, number in enumerate(np.flatnonzero(is_shown)):
            found[number].notes.extend([*tags.notes(at), *(tree.notes(at) if tree else ())])
            attachment = tree.decision(at) if tree else None
            found[number] = replace(found[number], label=tags.decision(at), attachment=attachment)
    phrases = component._phrases(result)[0] if isinstance(result, Parsed) else []
    return Sentence(text, _beside_the_doc(found, tokens, component.overwrite), phrases, searches)


def _word(new: Token, originals: Sequence[Token], notes: list[str]) -> Word:
    """A word as it was analysed again, numbered as in the original Doc."""
    head = originals[new.head.i].i if new.dep else None
    analysis = new.tag_, str(new.morph), tag_prob(new) or 0.0, head, new.dep_, head_prob(new)
    return Word(originals[new.i].i, new.text, *analysis, notes)


def _preset_notes(token: Token) -> Iterator[str]:
    morph = (str(token.morph) or "no features") if token.has_morph() else ""
    given = {"tag": token.tag_, "pos": token.pos_, "morph": morph, "dep": token.dep_}
    if values := [f"{name} {value}" for name, value in given.items() if value]:
        yield f"Set earlier: {', '.join(values)}."


def _hint_notes(hint: Hint | None, fixed: int) -> Iterator[str]:
    if hint is None:
        return
    source = f"The dictionary's entry {quoted(hint.source)}" if hint.source else "An entity"
    said = [
        " ".join(
            filter(None, [one.pos, one.morph, one.lemma and f"with the lemma {quoted(one.lemma)}"])
        )
        for one in hint.suggestions
    ]
    if not said:
        yield f"{source} covers it, and says nothing of its class."
        return
    yield f"{source} says {' or '.join(said)}."
    if fixed == FREE:
        yield "The model passed that over."
    elif fixed & FAVOURED:
        yield _STRENGTHS.get(hint.strength, "That holds, as the model does not know the word.")
    else:
        yield "What was set earlier outranks that."


def _beside_the_doc(words: list[Word], tokens: Sequence[Token], overwrite: bool) -> list[Word]:
    """The words with any heads that the Doc was given, and a note where it has another analysis."""
    roots = sum(token.head == token for token in tokens)
    keeps_tree = not overwrite and roots == 1 and all(token.dep for token in tokens)
    found = []
    for word, token in zip(words, tokens, strict=True):
        if _is_ours(chosen_tag_prob(token)) and token.tag_ != word.tag:
            word.notes.append(f"The Doc has {token.tag_}, from another model or other settings.")
        prob, differs = chosen_head_prob(token), (token.head.i, token.dep_) != (word.head, word.dep)
        arc = "the root" if token.head == token else f"{token.dep_} of {quoted(token.head.text)}"
        # A Doc from release 0.3 has our heads without their probabilities.
        is_given = differs or prob is not None or stored_value(token, SYNTAX) is None
        if word.head is not None and _is_ours(prob) and differs:
            word.notes.append(f"The Doc has it as {arc}, from another model or other settings.")
        elif word.head is not None and not _is_ours(prob) and keeps_tree and is_given:
            word.notes.append(f"Set earlier: {arc}. That stays, whatever the parser prefers.")
            word = replace(word, head=token.head.i, dep=token.dep_, head_prob=1.0)
        found.append(word)
    return found


def _is_ours(prob: float | None) -> bool:
    """Whether a stored probability is that of a value which an infctx component chose."""
    return prob is not None and not math.isnan(prob)
