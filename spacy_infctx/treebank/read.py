"""Read a treebank in any of the text formats."""

import os
import warnings
from collections import Counter
from itertools import chain
from pathlib import Path

from spacy_infctx.errors import TreebankError
from spacy_infctx.kernels.collector import collector_paused
from spacy_infctx.treebank.files import is_docbin, treebank_files
from spacy_infctx.treebank.formats.conllu import read_conllu
from spacy_infctx.treebank.formats.detect import CONLLU, PENN, SLASHED, detect_format
from spacy_infctx.treebank.formats.lines import read_lines
from spacy_infctx.treebank.formats.penn import read_penn
from spacy_infctx.treebank.formats.slashed import read_slashed
from spacy_infctx.treebank.formats.source import NotATreebankError, fault, quote, warn, warn_of_all
from spacy_infctx.treebank.formats.tables.read import read_table
from spacy_infctx.treebank.sentence import Sentence, drop_empty_columns
from spacy_infctx.treebank.tags import check_tag_choice, choose_tags, set_pos
from spacy_infctx.treebank.transforms.phrases import gold_tree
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
    return read_sentences(path, tags, encoding, trees, every_tree=trees)


def read_sentences(
    path: str | os.PathLike[str],
    tags: str | None,
    encoding: str | None,
    trees: bool,
    every_tree: bool,
) -> list[Sentence]:
    """Like `read_treebank`, but unless `every_tree`, `trees` needs only one sentence's tree."""
    check_tag_choice(tags)
    with collector_paused():
        treeless: list[TreebankError] = []
        files: dict[Path, list[Sentence]] = {}
        for file in treebank_files(path):
            try:
                files[file], first_treeless = _read_file(file, encoding, trees)
                cause = "this sentence has neither brackets nor heads, so no tree can be made."
                if trees and first_treeless:
                    treeless.append(
                        fault(str(file), first_treeless, f"{cause} Use it for tagging only.")
                    )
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
        if treeless and (every_tree or not any(one.tree or one.heads for one in sentences)):
            raise treeless[0]
        choose_tags([sentence for sentence in sentences if sentence.coarse], tags, str(path))
        _warn_of_strangers(files)
        for file_sentences in files.values():
            set_pos(file_sentences)
        if trees:
            for sentence in sentences:
                sentence.tree = gold_tree(sentence)
        return sentences


def _read_file(file: Path, encoding: str | None, trees: bool) -> tuple[list[Sentence], int]:
    """The sentences, and the line of the first that has neither brackets nor heads, or 0."""
    name = str(file)
    if is_docbin(file):
        raise TreebankError(f"{name} is a spaCy DocBin, and a text file is needed here.")
    lines = read_lines(file, encoding)
    kind = detect_format(lines)
    if kind == CONLLU:
        found = list(read_conllu(lines, name, need_heads=trees))
    elif kind == PENN:
        found = list(read_penn(lines, name))
    elif kind == SLASHED:
        found = list(read_slashed(lines, name))
    else:
        found = read_table(lines, kind, name, need_heads=trees)
    if not found:
        raise NotATreebankError(f"{name} holds no sentences.")
    if len(found) == 1 and len(found[0][1].words) > _SUSPICIOUS_LENGTH and kind != PENN:
        warn(name, found[0][0], "the whole file is one sentence. Are its blank lines missing?")
    _warn_of_slips(found, name)
    sentences = [sentence for _, sentence in found]
    if all(all(sentence.spaces or ()) for sentence in sentences):
        for sentence in sentences:
            sentence.spaces = None  # a file that never says SpaceAfter=No does not record spacing
    drop_empty_columns(sentences)
    return sentences, next((line for line, one in found if not (one.tree or one.heads)), 0)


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


def _warn_of_strangers(files: dict[Path, list[Sentence]]) -> None:
    """Warn of a file that shares no tag with the others, as notes in two columns would not."""
    tag_sets = {
        file: set(chain.from_iterable(sentence.tags for sentence in sentences))
        for file, sentences in files.items()
    }
    files_with = Counter(chain.from_iterable(tag_sets.values()))
    strangers = [file for file, tags in tag_sets.items() if all(files_with[t] == 1 for t in tags)]
    if len(files) > 1 and strangers:
        file = min(strangers, key=lambda each: len(tag_sets[each]))
        warnings.warn(f"{file} shares no tag with the other files. Does it belong?", stacklevel=3)
