"""Which of a treebank's two tag columns gives `tags`, and which gives `pos`."""

from collections import Counter
from collections.abc import Sequence
from itertools import chain

from spacy_infctx.errors import InfctxError, TreebankError
from spacy_infctx.treebank.sentence import Sentence
from spacy_infctx.treebank.upos import is_universal, universal_tag


def check_tag_choice(choice: str | None) -> None:
    if choice not in (None, "upos", "xpos"):
        raise InfctxError(f"tags must be 'upos' or 'xpos', not {choice!r}.")


def choose_tags(sentences: Sequence[Sentence], choice: str | None, name: str) -> None:
    """Settle `tags` for sentences that were read with two columns, in `coarse` and `xpos`."""
    with_fine = sum(sum(map(bool, each.xpos or ())) for each in sentences)
    with_coarse = sum(sum(map(bool, each.coarse or ())) for each in sentences)
    if sentences and choice and not (with_fine if choice == "xpos" else with_coarse):
        other = "upos" if choice == "xpos" else "xpos"
        advice = f" Use --tags {other}." if with_fine or with_coarse else ""
        raise TreebankError(f"{name} has no tags in its {choice.upper()} column.{advice}")
    if choice == "upos" or (choice is None and 2 * with_fine < with_coarse):
        chosen = [list(sentence.coarse or ()) for sentence in sentences]
    else:
        chosen = fine_tags(sentences)
    for sentence, tags in zip(sentences, chosen, strict=True):
        sentence.tags = tags
        if not with_fine:
            sentence.xpos = None


def fine_tags(sentences: Sequence[Sentence]) -> list[list[str]]:
    """Each sentence's XPOS, with UPOS standing in for the word classes that mostly lack it.

    Some treebanks give XPOS only to the classes that inflect. The rest are not untagged.
    """
    columns = []
    pairs: Counter[tuple[str, bool]] = Counter()
    for sentence in sentences:
        blank = [""] * len(sentence.words)
        fine, coarse = xpos_column(sentence) or blank, sentence.coarse or sentence.pos or blank
        pairs.update(zip(coarse, map(bool, fine), strict=True))
        columns.append((fine, coarse))
    plain = {tag: tag for tag, _ in pairs if pairs[tag, False] > pairs[tag, True]}
    return [
        [tag or plain.get(other, "") for tag, other in zip(fine, coarse, strict=True)]
        for fine, coarse in columns
    ]


def set_pos(sentences: Sequence[Sentence]) -> None:
    """Fill `pos` from whichever of one file's columns holds UD tags."""
    for column in [each.coarse or [] for each in sentences], [each.tags for each in sentences]:
        if is_universal(Counter(chain.from_iterable(column))):
            for sentence, tags in zip(sentences, column, strict=True):
                sentence.pos = list(map(universal_tag, tags))
            break
    for sentence in sentences:
        if sentence.coarse is None:
            sentence.xpos = xpos_column(sentence)
        if sentence.pos or not any(sentence.coarse or ()):
            sentence.coarse = None


def xpos_column(sentence: Sentence) -> list[str] | None:
    """What CoNLL-U's fifth column should hold: the tags, unless they only repeat the fourth.

    `tags` outranks `xpos` otherwise, since a caller may have changed it.
    """
    tags, coarse = sentence.tags, sentence.pos or sentence.coarse
    if coarse is None:
        return list(tags) if any(tags) else sentence.xpos
    repeats = [is_same_tag(tag, other) for tag, other in zip(tags, coarse, strict=True)]
    if sentence.xpos is None:
        return None if all(repeats) or not any(tags) else list(tags)
    return [
        own if same else tag for tag, own, same in zip(tags, sentence.xpos, repeats, strict=True)
    ]


def is_same_tag(tag: str, pos: str) -> bool:
    """Whether a tag says no more than the part of speech. UD 1's CONJ is CCONJ."""
    return tag == pos or universal_tag(tag) == pos != ""
