"""Whether a teacher suits the treebank, and whether it has anything to teach."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import replace

from spacy.language import Language

from spacy_infctx.cli.annotate.columns import Columns
from spacy_infctx.cli.conll18 import conll18_scores
from spacy_infctx.cli.scoring import bare_doc
from spacy_infctx.console import progress_bar, say, warn
from spacy_infctx.errors import InfctxError
from spacy_infctx.treebank import Sentence

_SAMPLE = 100  # sentences
_FOREIGN_SHARE = 0.2  # of the words, whose values the treebank may lack
_MEASURES = {"upos": "UPOS", "xpos": "XPOS", "ufeats": "UFeats", "las": "LAS"}


def check_columns(teacher: Language, name: str, train: Sequence[Sentence], parse: bool) -> None:
    """Refuse a teacher that leaves out a column that the student learns, or has other values."""
    sample = train[:: max(len(train) // _SAMPLE, 1)]
    found = _label(teacher, sample)

    def foreign(column: str, gold_column: str) -> Counter[str]:
        known = set(_values(train, gold_column))
        return Counter(value for value in _values(found, column) if value not in known)

    # Where the treebank's tags are UD's, a teacher may have them in `pos_` alone.
    tags = min(("tags", "pos"), key=lambda own: foreign(own, "tags").total())
    needed = [("tags", tags, "tags"), ("parts of speech", "pos", "pos")]
    needed += [("features", "morphs", "morphs")] + [("relations", "deps", "deps")] * parse
    for title, column, gold_column in needed:
        if not any(_values(sample, gold_column)):
            continue
        values, others = _values(found, column), foreign(column, gold_column)
        if not any(values):
            advice = " Use --task tag." if column == "deps" else ""
            raise InfctxError(f"The teacher {name} sets no {title}, as the treebank does.{advice}")
        if column != "morphs" and others.total() > _FOREIGN_SHARE * len(values):
            examples = ", ".join(value or "_" for value, _ in others.most_common(5))
            advice = " Try --tags upos." if title == "tags" and any(_values(train, "pos")) else ""
            raise InfctxError(
                f"The teacher {name} sets {title} that the treebank lacks on "
                f"{others.total() / len(values):.0%} of words, such as {examples}.{advice}"
            )


def compare(teacher: Language, name: str, untaught: Language, dev: Sequence[Sentence]) -> None:
    """Say how both score on the gold tokens of `dev`, and warn where the teacher is worse."""
    gold = [replace(sentence, multiwords=[]) for sentence in dev if _has_no_blanks(sentence)]
    theirs, ours = (conll18_scores(gold, _label(nlp, gold)) for nlp in (teacher, untaught))
    pairs = {
        key: f"{title} {100 * theirs[key]:.2f} against {100 * ours[key]:.2f}"
        for key, title in _MEASURES.items()
        if key in theirs and key in ours
    }
    say(f"The teacher against the untaught student, on dev: {', '.join(pairs.values())}.")
    if worse := [text for key, text in pairs.items() if theirs[key] < ours[key]]:
        warn(
            f"The teacher {name} scores below the untaught student on dev: {', '.join(worse)}. "
            "Its labels may make the student worse."
        )


def _label(nlp: Language, sentences: Sequence[Sentence]) -> list[Sentence]:
    """What silver data would say of these words. Each sentence stays whole."""
    whole = list(filter(_has_no_blanks, sentences))
    outputs = nlp.pipe(bare_doc(nlp, sentence) for sentence in whole)
    docs = list(progress_bar("scoring", iterable=outputs, total=len(whole), unit=" sentences"))
    return Columns(docs, sizes=list(map(len, docs))).sentences()


def _has_no_blanks(sentence: Sentence) -> bool:
    return all(map(str.strip, sentence.words))


def _values(sentences: Sequence[Sentence], column: str) -> list[str]:
    """A value for each word, with "" for none."""
    return [value for one in sentences for value in getattr(one, column) or [""] * len(one.words)]
