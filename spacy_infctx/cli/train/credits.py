"""What a pipeline was made from, and under which licences, for its meta."""

from collections.abc import Iterable, Mapping, Sequence
from difflib import get_close_matches
from importlib.metadata import version
from pathlib import Path
from typing import Any

import srsly

from spacy_infctx.cli.texts import STDIN
from spacy_infctx.cli.train.ud import NOT_STATED, licence_in
from spacy_infctx.errors import InfctxError

Source = dict[str, str]  # an entry of `sources` in a pipeline's meta
_SILVER, _INDIRECT = "model-labelled silver data", "teacher's source"  # roles
_SOURCE_KEYS = "name", "license", "role", "url", "author", "release"
_AND = " and "


def meta_entries(sources: Iterable[Source | None], base_meta: Mapping[str, Any]) -> dict[str, Any]:
    """`sources` and `license` for a meta. An adapted model keeps its base's too."""
    own = list(filter(None, sources))
    distinct: list[Source] = []
    for source in *own, *sources_in(base_meta):
        if source not in distinct:
            distinct.append(source)
    # A teacher's own licence already covers those of its sources.
    licences = [source.get("license") for source in own if source.get("role") != _INDIRECT]
    names = (name for text in (*licences, base_meta.get("license")) for name in _names(text))
    return {"license": _AND.join(dict.fromkeys(names))} | (
        {"sources": distinct} if distinct else {}
    )


def _names(licence: str | None) -> list[str]:
    return licence.split(_AND) if licence else []


def requirements() -> list[str]:
    """A meta's `requirements`. `spacy package`'s own would refuse later releases of ours."""
    return [f"spacy-infctx>={version('spacy-infctx')}"]


def sources_in(meta: Mapping[str, Any]) -> list[Source]:
    """A meta's `sources`, with each bare name, which spaCy allows, as an entry."""
    entries = meta.get("sources") or ()
    return [{"name": each} if isinstance(each, str) else each for each in entries if each]


def path_credit(path: Path, role: str) -> Source:
    """An entry for a user's data. Only a folder can state its licence, in a LICENSE file."""
    licence = path.is_dir() and licence_in(path)
    name = "standard input" if path == STDIN else path.resolve().name
    return {"name": name, "role": role, "license": licence or NOT_STATED}


def teacher_credits(name: str, meta: Mapping[str, Any]) -> list[Source]:
    """Entries for the teacher whose meta this is, and for all that it was made from."""
    own = {"name": name, "role": "teacher", "license": meta.get("license") or NOT_STATED}
    own |= {key: meta[key] for key in ("url", "author") if meta.get(key)}
    return [own, *(source | {"role": _INDIRECT} for source in sources_in(meta))]


def encoder_credit(encoder: str) -> Source:
    from spacy_infctx.teacher.encoder import encoder_licence

    credit = {"name": encoder, "role": "encoder", "license": encoder_licence(encoder) or NOT_STATED}
    if Path(encoder).is_dir():
        return credit | {"name": Path(encoder).resolve().name}
    return credit | {"url": f"https://huggingface.co/{encoder}"}


def credits_file(silver: Path) -> Path:
    """The file that says where silver data came from: JSON with `sources`, as in a meta."""
    return Path(f"{silver}.json")


def silver_credits(silver: Path) -> list[Source]:
    """Entries for silver data: those of its `credits_file`, or else one with its name."""
    file = credits_file(silver)
    if not file.is_file():
        return [path_credit(silver, _SILVER)]
    example = '{"sources": [{"name": "news", "license": "CC BY 4.0"}]}'
    try:
        whole = _spelled_as_in_meta(srsly.read_json(file), ("sources", "license"), file)
        entries = [_spelled_as_in_meta(each, _SOURCE_KEYS, file) for each in sources_in(whole)]
        licences = [each.get("license") or whole.get("license") or NOT_STATED for each in entries]
        if isinstance(whole["sources"], list) and entries and set(map(type, licences)) == {str}:
            return [each | {"license": own} for each, own in zip(entries, licences, strict=True)]
    except InfctxError:
        raise
    except (ValueError, TypeError, AttributeError, KeyError):
        pass
    raise InfctxError(f"{file} should be JSON such as {example}.")


def _spelled_as_in_meta(entry: Mapping[str, Any], keys: Sequence[str], file: Path) -> Source:
    """The entry with "licence" and capitals accepted. A key that is nearly right is an error."""
    spelled: Source = {}
    for key, value in entry.items():
        plain = key.strip().lower().replace("licence", "license")
        if plain not in keys and (close := get_close_matches(plain, keys, 1, cutoff=0.75)):
            raise InfctxError(f'{file} has the unknown key "{key}". Did you mean "{close[0]}"?')
        if spelled.setdefault(plain if plain in keys else key, value) != value:
            raise InfctxError(f'{file} gives "{plain}" twice, with different values.')
    return spelled


def silver_credit(name: str, sources: Iterable[Source]) -> Source:
    """The entry for silver data, which is under the licences of the teacher and the texts."""
    names = (name for source in sources for name in _names(source.get("license")))
    licence = _AND.join(dict.fromkeys(names)) or NOT_STATED
    return {"name": name, "role": _SILVER, "license": licence}
