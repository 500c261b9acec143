"""Read a treebank in any of the text formats."""

import os
import warnings
from collections import Counter
from itertools import chain
from pathlib import Path

from spacy_infctx.errors import InfctxError, TreebankError
from spacy_infctx.kernels.collector import collector_paused
from spacy_infctx.treebank.files import is_docbin, treebank_files
from spacy_infctx.treebank.formats.detect import PENN, SLASHED, detect_format
from spacy_infctx.treebank.formats.penn import read_penn
from spacy_infctx.treebank.formats.slashed import read_slashed
from spacy_infctx.treebank.formats.source import NotATreebankError, fault, quote, warn, warn_of_all
from spacy_infctx.treebank.formats.tables.read import read_table
from spacy_infctx.treebank.formats.text import open_text
from spacy_infctx.treebank.sentence import Sentence
from spacy_infctx.treebank.transforms.phrases import project_tree
from spacy_infctx.treebank.upos import is_universal, universal_tag

_SUSPICIOUS_LENGTH = 1000  # words in a file's only sentence
_SUSPICIOUS_TAGS = 100


def read_treebank(
    path: str | os.PathLike[str],
    *,
    tags: str | None = None,
    encoding: str | None = None,
    trees: bool = False,
) -> list[Sentence]:
    """The sentences of a file, or of the files in a folder. The content decides the format.

    `tags` is "upos" or "xpos", for files that have both; by default, XPOS if most words have it.
    With `trees`, every sentence has a tree, projected from its heads if the file gives none.
    """
    if tags not in (None, "upos", "xpos"):
        raise InfctxError(f"tags must be 'upos' or 'xpos', not {tags!r}.")
    with collector_paused():
        files: dict[Path, list[Sentence]] = {}
        for file in treebank_files(path):
            try:
                files[file] = _read_file(file, encoding, trees)
            except NotATreebankError as error:
                if file == Path(path):
                    raise
                warnings.warn(f"Skipped a file. {error}", stacklevel=2)
            except MemoryError as error:
                error.__traceback__ = None  # its frames hold what was read
                raise TreebankError(f"There is not enough memory to read {file}.") from None
        sentences = list(chain.from_iterable(files.values()))
        if not sentences:
            raise TreebankError(f"{path} holds no sentences.")
        _choose_tags([sentence for sentence in sentences if sentence.coarse], tags, str(path))
        _warn_of_strangers(files)
        for file_sentences in files.values():
            _set_pos(file_sentences)
        if trees:
            for sentence in sentences:
                sentence.tree = sentence.tree or project_tree(sentence)
        return sentences


def _read_file(file: Path, encoding: str | None, trees: bool) -> list[Sentence]:
    name = str(file)
    if is_docbin(file):
        raise TreebankError(f"{name} is a spaCy DocBin, and a text file is needed here.")
    lines = list(open_text(file, encoding=encoding))
    if lines:
        lines[-1] = lines[-1].removesuffix("\x1a")  # the end-of-file mark of DOS
    for number, line in enumerate(lines, 1):
        if "\0" in line:
            raise fault(name, number, "there is a NUL character. Is the file damaged, or UTF-16?")
    kind = detect_format(lines)
    if kind == PENN:
        found = list(read_penn(lines, name))
    elif kind == SLASHED:
        found = list(read_slashed(lines, name))
    else:
        found = list(read_table(lines, kind, name, need_heads=trees))
    if not found:
        raise NotATreebankError(f"{name} holds no sentences.")
    for number, sentence in found:
        if trees and not (sentence.tree or sentence.heads):
            cause = "this sentence has neither brackets nor heads, so no tree can be made."
            raise fault(name, number, f"{cause} Use it for tagging only.")
    if len(found) == 1 and len(found[0][1].words) > _SUSPICIOUS_LENGTH and kind != PENN:
        warn(name, found[0][0], "the whole file is one sentence. Are its blank lines missing?")
    _warn_of_slips(found, name)
    if all(all(sentence.spaces or ()) for _, sentence in found):
        for _, sentence in found:
            sentence.spaces = None  # a file that never says SpaceAfter=No does not record spacing
    for column in "lemmas", "morphs", "deps":
        if not any(value.strip("_") for _, each in found for value in getattr(each, column) or ()):
            for _, sentence in found:
                setattr(sentence, column, None)
    return [sentence for _, sentence in found]


def _warn_of_slips(found: list[tuple[int, Sentence]], name: str) -> None:
    counts = Counter(chain.from_iterable(each.coarse or each.tags for _, each in found))
    words = chain.from_iterable(each.words for _, each in found)
    if len(counts) > _SUSPICIOUS_TAGS and len(counts) > 3 * len(set(words)):
        cause = "there are far more tags than words. Are the columns the wrong way round?"
        warn(name, found[0][0], f"{cause} A header row, 'tag' then 'word', would say so.")
    slips = {tag for tag in counts if tag and not universal_tag(tag)}
    if slips and 4 * sum(counts[tag] for tag in slips) < counts.total() - counts[""]:
        hits = [(n, tag) for n, each in found for tag in each.coarse or each.tags if tag in slips]
        cause = f"the sentence that starts here has the tag {quote(hits[0][1])} among UD tags"
        effect = "" if is_universal(counts) else ", so token.pos_ is not set"
        warn_of_all(name, [number for number, _ in hits], cause + effect)


def _choose_tags(sentences: list[Sentence], choice: str | None, name: str) -> None:
    """Settle `tags` for all the sentences that have two tag columns."""
    pairs: Counter[tuple[str, bool]] = Counter()
    for sentence in sentences:
        pairs.update(zip(sentence.coarse or (), map(bool, sentence.tags), strict=True))
    with_fine = sum(count for (_, has_fine), count in pairs.items() if has_fine)
    with_coarse = sum(count for (coarse, _), count in pairs.items() if coarse)
    if sentences and choice and not (with_fine if choice == "xpos" else with_coarse):
        other = "upos" if choice == "xpos" else "xpos"
        advice = f" Use --tags {other}." if with_fine or with_coarse else ""
        raise TreebankError(f"{name} has no tags in its {choice.upper()} column.{advice}")
    if choice == "upos" or (choice is None and 2 * with_fine < with_coarse):
        for sentence in sentences:
            sentence.tags = list(sentence.coarse or ())
        return
    # Some treebanks give XPOS only to the classes that inflect. The rest are not untagged.
    plain = {coarse for coarse, _ in pairs if pairs[coarse, False] > pairs[coarse, True]}
    for sentence in sentences:
        if plain and sentence.coarse and "" in sentence.tags:
            both = zip(sentence.tags, sentence.coarse, strict=True)
            sentence.tags = [tag or (coarse if coarse in plain else "") for tag, coarse in both]


def _set_pos(sentences: list[Sentence]) -> None:
    """Fill `pos` from whichever of one file's columns holds UD tags."""
    for column in [each.coarse or [] for each in sentences], [each.tags for each in sentences]:
        if is_universal(Counter(chain.from_iterable(column))):
            for sentence, tags in zip(sentences, column, strict=True):
                sentence.pos = list(map(universal_tag, tags))
            break
    for sentence in sentences:
        if sentence.pos or not any(sentence.coarse or ()):
            sentence.coarse = None


def _warn_of_strangers(files: dict[Path, list[Sentence]]) -> None:
    """A few lines of notes can pass for two columns, but they share no tag with the data."""
    tag_sets = {
        file: set(chain.from_iterable(sentence.tags for sentence in sentences))
        for file, sentences in files.items()
    }
    files_with = Counter(chain.from_iterable(tag_sets.values()))
    strangers = [file for file, tags in tag_sets.items() if all(files_with[t] == 1 for t in tags)]
    if len(files) > 1 and strangers:
        file = min(strangers, key=lambda each: len(tag_sets[each]))
        warnings.warn(f"{file} shares no tag with the other files. Does it belong?", stacklevel=3)
