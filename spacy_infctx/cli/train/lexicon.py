"""Which word list to train with."""

from importlib.metadata import version
from importlib.util import find_spec
from pathlib import Path
from typing import Any

from spacy_infctx.console import say
from spacy_infctx.lexicon.wordlist.lookups import has_lookups
from spacy_infctx.tagger.model import tagger_of

AUTO = "auto"
_LOOKUPS = "spacy-lookups-data"


def choose_lexicon(asked: str, lang: str) -> str:
    """Turn "auto" into "lookups" or "none", and say which list is used."""
    if asked == "lookups" or (asked == AUTO and has_lookups(lang)):
        say(f"Word list: lookups, from {_LOOKUPS}.")
        return "lookups"
    if asked != AUTO:
        say(f"Word list: {asked}.")
        return asked
    if find_spec("spacy_lookups_data"):
        say(f"Word list: none, as {_LOOKUPS} has none for the language {lang!r}.")
    else:
        say(f"Word list: none. For better tags and lemmas, install {_LOOKUPS} and train again.")
    return "none"


def has_word_list(model: Any) -> bool:
    """Whether a tagger's or a parser's model was trained with one."""
    tagger = tagger_of(model)
    return tagger is not None and len(tagger.sequence.lexicon.sources.word_list.entries) > 0


def lexicon_credit(lexicon: str | None) -> dict[str, str] | None:
    """An entry for `sources` in the meta of a pipeline, which holds the list's content."""
    if lexicon in (None, "none"):
        return None
    if lexicon != "lookups":
        return {"name": Path(lexicon).name}
    return {
        "name": _LOOKUPS,
        "url": f"https://github.com/explosion/{_LOOKUPS}",
        "release": version(_LOOKUPS),
    }
