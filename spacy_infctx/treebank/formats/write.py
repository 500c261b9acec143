"""Write sentences as CoNLL-U. For brackets, `str(tree)` is the writer."""

from collections.abc import Sequence

from spacy_infctx.treebank.sentence import Sentence


def format_conllu(
    sentence: Sentence,
    *,
    sent_id: str | int | None = None,
    text: str | None = None,
    misc: Sequence[str] | None = None,
) -> str:
    """One CoNLL-U block with its closing blank line, or "" for a sentence with no words.

    `misc` holds each word's `Key=Value|Key=Value` for the last column, or "".
    """
    if not sentence.words:
        return ""
    comments = {"sent_id": sent_id, "text": text}
    lines = [
        f"# {key} = {_cell(str(value))}" for key, value in comments.items() if value is not None
    ]
    coarse = sentence.pos or sentence.coarse
    for index, word in enumerate(sentence.words):
        notes = misc[index].split("|") if misc and misc[index] else []
        if sentence.spaces and not sentence.spaces[index] and "SpaceAfter=No" not in notes:
            notes.append("SpaceAfter=No")
        upos = _cell(coarse[index]) if coarse else "_"
        head = sentence.heads[index] if sentence.heads else "_"
        lines.append(
            f"{index + 1}\t{_cell(word)}\t_\t{upos}\t{_cell(sentence.tags[index])}\t_\t{head}"
            f"\t_\t_\t{_cell('|'.join(notes))}"
        )
    return "\n".join(lines) + "\n\n"


def _cell(text: str) -> str:
    """Readers split at tabs, line breaks and double spaces, so each run becomes one space."""
    if text.isprintable() and " " not in text:
        return text or "_"
    pieces = text.replace("\0", " ").split()
    # A no-break space between digits, as in "10 000", is harmless and part of the word.
    if text.replace("\xa0", " ").replace("\u202f", " ") == " ".join(pieces):
        return text
    return " ".join(pieces) or "_"
