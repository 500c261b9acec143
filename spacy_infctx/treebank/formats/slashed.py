"""Read lines of word/TAG."""

from collections.abc import Iterator, Sequence
from itertools import groupby

from spacy_infctx.treebank.formats.source import SPACED_NUMBER, composed, fault, quote, warn
from spacy_infctx.treebank.formats.tables.cells import split_at_blanks
from spacy_infctx.treebank.sentence import Sentence

_Tagged = list[tuple[str, str]]


def read_slashed(lines: Sequence[str], name: str) -> Iterator[tuple[int, Sentence]]:
    """A sentence a line or, where no line has two words, a sentence a paragraph."""
    rows = list(_tagged_lines(lines, name))
    if all(len(tagged) < 2 for _, tagged in rows):
        blocks = [list(block) for full, block in groupby(rows, lambda row: bool(row[1])) if full]
        rows = [(block[0][0], [tagged[0] for _, tagged in block]) for block in blocks]
    for number, tagged in rows:
        if tagged:
            yield number, Sentence([word for word, _ in tagged], [tag for _, tag in tagged])


def _tagged_lines(lines: Sequence[str], name: str) -> Iterator[tuple[int, _Tagged]]:
    started = False
    for number, line in enumerate(lines, 1):
        tokens = split_at_blanks(line.strip())
        if not tokens:
            yield number, []
        elif tokens[0].startswith("#") and "/" not in tokens[0]:
            continue
        elif not started and _is_title(tokens):
            warn(name, number, f"skipped {quote(line)} as a title.")
        else:
            started = True
            yield number, _tag_tokens(tokens, name, number)


def _is_title(tokens: list[str]) -> bool:
    if len(tokens) == 1 and tokens[0].lower() in ("word/tag", "word/pos", "token/tag"):
        return True
    return 2 * sum(_split(token) is not None for token in tokens) < len(tokens) and (
        _split(tokens[-1]) is None or not tokens[0].isdigit()
    )


def _tag_tokens(tokens: list[str], name: str, number: int) -> _Tagged:
    tagged = []
    bare: list[str] = []
    for token in tokens:
        if (pair := _split(token)) is None:
            bare.append(token)
            continue
        word = " ".join([*bare, pair[0]])
        if bare and not SPACED_NUMBER.fullmatch(word):
            break
        bare = []
        tagged.append((composed(word.replace("\\/", "/")), composed(pair[1])))
    if bare:
        cause = f"{quote(bare[0])} has no /TAG: it may lack a tag, or be part of the next word."
        raise fault(name, number, f"{cause} Write word/_ for a word with no tag.")
    return tagged


def _split(token: str) -> tuple[str, str] | None:
    # Words hold slashes (1/2/NUM), and so do the features of a tag (de/DT|UTR/NEU).
    features = token.find("|", token.find("/", 1))
    slash = token.rfind("/", 1, features if features > 0 else len(token))
    if slash < 0 or (token[slash - 1].isdigit() and token[slash + 1 :].isdigit()):
        return None
    tag = token[slash + 1 :]
    return token[:slash], "" if tag == "_" else tag
