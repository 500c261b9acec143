"""Annotated text on its way out: CoNLL-U, brackets and JSON lines."""

import json
from collections.abc import Callable, Iterator, Sequence
from typing import Any, NamedTuple

from spacy_infctx.cli.texts import Text
from spacy_infctx.pipeline.trees import FLAT
from spacy_infctx.treebank import Sentence, Tree, format_conllu
from spacy_infctx.treebank.tree import ROOT


class Alternative(NamedTuple):
    prob: float
    sentence: Sentence


class Analysis(NamedTuple):
    """All that is written about one sentence. None stands for what the pipeline does not do."""

    sentence: Sentence
    tag_probs: list[float | None] | None = None
    repairs: tuple[str, ...] = ()
    surprisal: list[float] | None = None
    perplexity: float | None = None
    k_best: list[Alternative] | None = None


def as_conllu(text: Text, analyses: Sequence[Analysis]) -> Iterator[str]:
    for number, analysis in enumerate(analyses, 1):
        # Made of places in the input, so that no shard needs to know what came before it.
        sent_id = f"{text.file}-{text.line}-{number}"
        misc = [f"Surprisal={bits:.3f}" for bits in analysis.surprisal or ()]
        if analysis.k_best is None:
            notes = {"repairs": " ".join(analysis.repairs)}
            yield _conllu_block(analysis.sentence, sent_id, misc, notes)
        for rank, (prob, sentence) in enumerate(analysis.k_best or (), 1):
            notes = {"rank": str(rank), "prob": f"{prob:.6g}"}
            yield _conllu_block(sentence, f"{sent_id}-{rank}", misc, notes)


def _conllu_block(sentence: Sentence, sent_id: str, misc: list[str], notes: dict[str, str]) -> str:
    spaces = sentence.spaces or [True] * len(sentence.words)
    words = zip(sentence.words, spaces, strict=True)
    text = "".join([f"{word} " if space else word for word, space in words]).rstrip()
    comments = {"sent_id": sent_id, **notes, "tree": str(sentence.tree or "")}
    head = "".join(f"# {key} = {value}\n" for key, value in comments.items() if value)
    return head + format_conllu(sentence, text=text, misc=misc)


def as_brackets(text: Text, analyses: Sequence[Analysis]) -> Iterator[str]:
    for analysis in analyses:
        if analysis.k_best is None:
            yield f"{_tree_of(analysis.sentence)}\n"
        else:
            yield from (f"{prob:.6g}\t{_tree_of(sentence)}\n" for prob, sentence in analysis.k_best)
            yield "\n"


def _tree_of(sentence: Sentence) -> Tree:
    size = len(sentence.words)
    flat = [(ROOT, 0, size), (FLAT, 0, size)]
    return sentence.tree or Tree.from_brackets(sentence.words, sentence.tags, flat)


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
        **_syntax(analysis.sentence),
        "tag_probs": list(map(_rounded, analysis.tag_probs or ())),
        "repairs": analysis.repairs,
        "surprisal": list(map(_rounded, analysis.surprisal or ())),
        "perplexity": _rounded(analysis.perplexity),
        "k_best": [
            {"prob": _rounded(prob), **_syntax(sentence)}
            for prob, sentence in analysis.k_best or ()
        ],
    }
    return {key: value for key, value in record.items() if value}


def _syntax(sentence: Sentence) -> dict[str, Any]:
    syntax = {
        "tags": any(sentence.tags) and sentence.tags,
        "pos": sentence.pos,
        "tree": sentence.tree and str(sentence.tree),
    }
    return {key: value for key, value in syntax.items() if value}


def _rounded(value: float | None) -> float | None:
    """Six digits, which is all that the models keep. JSON has no infinity."""
    return None if value is None or value == float("inf") else float(f"{value:.6g}")


FORMATS: dict[str, Callable[[Text, Sequence[Analysis]], Iterator[str]]] = {
    "conllu": as_conllu,
    "brackets": as_brackets,
    "jsonl": as_jsonl,
}
