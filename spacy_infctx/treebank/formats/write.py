"""Write sentences as CoNLL-U."""

from collections.abc import Sequence

from spacy_infctx.treebank.formats.columns import NO_SPACE, WEIGHT_COMMENT
from spacy_infctx.treebank.formats.source import nfc
from spacy_infctx.treebank.morphs import ud_feats
from spacy_infctx.treebank.sentence import Sentence
from spacy_infctx.treebank.tags import xpos_column


def format_conllu(
    sentence: Sentence,
    *,
    sent_id: str | int | None = None,
    text: str | None = None,
    misc: Sequence[str] | None = None,
) -> str:
    """One CoNLL-U block with its closing blank line, or "" for a sentence with no words.

    `misc` adds each word's `Key=Value|Key=Value`, or "", to the last column.
    """
    if not sentence.words:
        return ""
    lines = ["# newpar"] if sentence.new_paragraph else []
    weight = None if sentence.weight == 1 else sentence.weight
    comments = {"sent_id": sent_id, "text": text, WEIGHT_COMMENT: weight}
    lines += [
        f"# {key} = {cell(str(value))}" for key, value in comments.items() if value is not None
    ]

    blank = [""] * len(sentence.words)
    spaces = list(sentence.spaces or [True] * len(blank))
    above: dict[int, list[str]] = {}  # the rows that come before each word's
    for row in sentence.empty_nodes:
        above.setdefault(min(int(row.partition(".")[0]), len(blank)), []).append(row)
    for start, end, form, notes in sentence.multiwords:
        cells = [f"{start + 1}-{end}", cell(form), *"_" * 7, cell(_misc(spaces[end - 1], notes))]
        above.setdefault(start, []).append("\t".join(cells))
        spaces[start:end] = [True] * (end - start)  # spacing belongs on the token's row

    columns = [
        sentence.words,
        sentence.lemmas or blank,
        sentence.pos or sentence.coarse or blank,
        xpos_column(sentence) or blank,
        list(map(ud_feats, sentence.morphs or blank)),
        list(map(str, sentence.heads or blank)),
        sentence.deps or blank,
        sentence.enhanced or blank,
        list(map(_misc, spaces, sentence.misc or blank, misc or blank)),
    ]
    for index, values in enumerate(zip(*columns, strict=True)):
        lines += above.get(index, ())
        lines.append("\t".join([str(index + 1), *map(cell, values)]))
    lines += above.get(len(blank), ())
    return "\n".join(lines) + "\n\n"


def _misc(space: bool, *notes: str) -> str:
    parts = [part for note in notes if note for part in note.split("|")]
    return "|".join(parts if space or NO_SPACE in parts else [*parts, NO_SPACE])


def cell(text: str) -> str:
    """The text in NFC, or `_` for none.

    Readers split at tabs, line breaks and double spaces, so each run becomes one space.
    """
    if text.isprintable() and " " not in text:
        return nfc(text) or "_"
    pieces = text.replace("\0", " ").split()
    # A no-break space between digits, as in "10 000", is harmless and part of the word.
    if text.replace("\xa0", " ").replace("\u202f", " ") == " ".join(pieces):
        return nfc(text)
    return nfc(" ".join(pieces)) or "_"
