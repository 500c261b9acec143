"""The word lists of spacy-lookups-data. Imports no numba."""

from importlib.util import find_spec
from typing import Any

from spacy.util import load_language_data, registry

from spacy_infctx.errors import InfctxError

_LOOKUP = "lemma_lookup"  # some languages have one for each word class, as in lemma_lookup_noun
_EXCEPTIONS = "lemma_exc"  # a table for each word class; Norwegian has nearly all its forms here


def has_lookups(lang: str) -> bool:
    """Whether spacy-lookups-data is installed and has a word list for this language."""
    return lang in registry.lookups and any(
        name.startswith(_LOOKUP) for name in registry.lookups.get(lang)
    )


def read_lookups(lang: str) -> tuple[list[str], list[str], list[str]]:
    """Each row's form, lemma and tag. The tag is a word class, or "" where none is given."""
    if not has_lookups(lang):
        if find_spec("spacy_lookups_data") is None:
            raise InfctxError(
                "The lexicon 'lookups' needs spacy-lookups-data. Install it with "
                "`pip install spacy-lookups-data`, or set the lexicon to 'none' or a file."
            )
        known = ", ".join(sorted(filter(has_lookups, registry.lookups.get_all())))
        raise InfctxError(
            f"spacy-lookups-data has no word list for the language {lang!r}, only for {known}. "
            "Set the lexicon to 'none' or a file."
        )
    forms: list[str] = []
    lemmas: list[str] = []
    tags: list[str] = []
    for name, source in registry.lookups.get(lang).items():
        if name != _EXCEPTIONS and not name.startswith(_LOOKUP):
            continue
        data: Any = source if isinstance(source, dict) else load_language_data(source)
        tables = data if name == _EXCEPTIONS else {name[len(_LOOKUP) + 1 :]: data}
        for tag, table in tables.items():
            if set(map(type, table.values())) == {str}:
                forms += table
                lemmas += table.values()
            else:
                for form, value in table.items():
                    several = [value] if isinstance(value, str) else value
                    forms += [form] * len(several)
                    lemmas += several
            tags += [tag] * (len(forms) - len(tags))
    return forms, lemmas, tags
