"""The formats that are written a sentence at a time: brackets, JSON lines and k-best CoNLL-U."""

import json
import math
import re
from collections.abc import Callable, Iterator, Sequence
from functools import partial
from typing import Any, NamedTuple
from urllib.parse import quote

from spacy.tokens import Doc

from spacy_infctx.cli.texts import Text
from spacy_infctx.pipeline.records import HEAD_PROB, LABEL_PROB, record_rows
from spacy_infctx.pipeline.trees import under_one_phrase
from spacy_infctx.treebank import Sentence, Tree, format_conllu, format_penn
from spacy_infctx.treebank.formats.source import nfc
from spacy_infctx.treebank.tree import sentence_tree

_SEPARATOR = re.compile(r"[\s\0+|%]")  # within a part, these are escaped as in a URL

Parts = list[tuple[str, ...]]  # for each word


class Alternative(NamedTuple):
    prob: float
    sentence: Sentence
    parts: Parts | None = None


class Analysis(NamedTuple):
    """All that is written about one sentence. None stands for what the pipeline does not do."""

    sentence: Sentence
    tag_probs: list[float] | None = None
    repairs: tuple[str, ...] = ()
    surprisal: list[float] | None = None
    perplexity: float | None = None
    k_best: list[Alternative] | None = None
    parts: Parts | None = None
    head_probs: list[float] | None = None


def sentence_id(text: Text, number: int) -> str:
    """Made of places in the input, so that no shard needs to know what came before it."""
    return f"{text.file}-{text.line}-{text.before + number}"


def conllu_comments(sent_id: str, analysis: Analysis, **notes: object) -> str:
    tree, repairs = nfc(str(analysis.sentence.tree or "")), " ".join(analysis.repairs)
    comments = {"sent_id": sent_id, **notes, "repairs": repairs, "tree": tree}
    return "".join(f"# {key} = {value}\n" for key, value in comments.items() if value)


def surprisal_notes(analysis: Analysis) -> list[str]:
    return [f"Surprisal={bits:.3f}" for bits in analysis.surprisal or ()]


def parts_notes(parts: Parts, sentences: Sequence[Sentence]) -> list[str]:
    """A note for each word of the sentences, which is empty if its only part is its lemma."""
    lemmas = (lemma for one in sentences for lemma in one.lemmas or one.words)
    pairs = zip(parts, lemmas, strict=True) if parts else ()
    return ["" if own == (lemma,) else f"Parts={_joined(own)}" for own, lemma in pairs]


def _joined(parts: Sequence[str]) -> str:
    return "+".join(_SEPARATOR.sub(lambda found: quote(found[0]), nfc(part)) for part in parts)


def joined_notes(*columns: Sequence[str]) -> list[str]:
    """Each word's notes as one. A column has a note for every word, or is empty."""
    return ["|".join(filter(None, own)) for own in zip(*filter(None, columns), strict=True)]


def confidence_notes(docs: Sequence[Doc]) -> list[str]:
    """For each word that a teacher has labelled, how sure it was of the label and of any head."""
    columns = [
        [f"{name}={prob:.2f}" for doc in docs for prob in record_rows(doc, kind)[2]["value"]]
        for name, kind in (("TagProb", LABEL_PROB), ("HeadProb", HEAD_PROB))
    ]
    return joined_notes(*columns)


def as_k_best_conllu(text: Text, analyses: Sequence[Analysis]) -> Iterator[str]:
    for number, analysis in enumerate(analyses, 1):
        for rank, (prob, sentence, parts) in enumerate(analysis.k_best or (), 1):
            misc = joined_notes(surprisal_notes(analysis), parts_notes(parts or [], [sentence]))
            sent_id = f"{sentence_id(text, number)}-{rank}"
            yield conllu_comments(sent_id, Analysis(sentence), rank=rank, prob=f"{prob:.6g}")
            yield format_conllu(sentence, text=sentence.text, misc=misc)


def as_brackets(
    text: Text, analyses: Sequence[Analysis], write: Callable[[Tree], str] = str
) -> Iterator[str]:
    for analysis in analyses:
        # A tree has no place for the parts, so they follow it.
        end = f"\t{' '.join(map(_joined, analysis.parts))}\n" if analysis.parts else "\n"
        if analysis.k_best is None:
            yield write(_tree_of(analysis.sentence)) + end
        else:
            for prob, sentence, _ in analysis.k_best:
                yield f"{prob:.6g}\t{write(_tree_of(sentence))}{end}"
            yield "\n"


def _tree_of(sentence: Sentence) -> Tree:
    flat = under_one_phrase(None, len(sentence.words))
    return sentence.tree or sentence_tree(sentence.words, sentence.tags, flat)


def as_jsonl(text: Text, analyses: Sequence[Analysis]) -> Iterator[str]:
    record = {
        "file": text.file,
        "line": text.line,
        "text": text.content,
        "sentences": list(map(_sentence_record, analyses)),
    }
    line = json.dumps(record, ensure_ascii=False)
    # JSON allows these in a string, but many readers of lines split at them.
    for separator in "\x85\u2028\u2029":
        line = line.replace(separator, f"\\u{ord(separator):04x}")
    yield line + "\n"


def _sentence_record(analysis: Analysis) -> dict[str, Any]:
    record = {
        "words": analysis.sentence.words,
        "spaces": analysis.sentence.spaces,
        **_syntax(analysis.sentence, analysis.parts),
        "tag_probs": list(map(_rounded, analysis.tag_probs or ())),
        "head_probs": list(map(_rounded, analysis.head_probs or ())),
        "repairs": analysis.repairs,
        "surprisal": list(map(_rounded, analysis.surprisal or ())),
        "perplexity": _rounded(analysis.perplexity),
        "k_best": [
            {"prob": _rounded(prob), **_syntax(sentence, parts)}
            for prob, sentence, parts in analysis.k_best or ()
        ],
    }
    return {key: value for key, value in record.items() if value}


def _syntax(sentence: Sentence, parts: Parts | None) -> dict[str, Any]:
    syntax = {
        "tags": any(sentence.tags) and sentence.tags,
        "pos": sentence.pos,
        "morphs": sentence.morphs,
        "lemmas": sentence.lemmas,
        "parts": parts,
        "heads": sentence.heads,
        "deps": sentence.deps,
        "tree": sentence.tree and str(sentence.tree),
    }
    return {key: value for key, value in syntax.items() if value}


def _rounded(value: float | None) -> float | None:
    """Six digits, which is all that the models keep. JSON has no infinity or NaN."""
    return None if value is None or not math.isfinite(value) else float(f"{value:.6g}")


FORMATS: dict[str, Callable[[Text, Sequence[Analysis]], Iterator[str]]] = {
    "conllu": as_k_best_conllu,
    "brackets": as_brackets,
    "penn": partial(as_brackets, write=format_penn),
    "jsonl": as_jsonl,
}
