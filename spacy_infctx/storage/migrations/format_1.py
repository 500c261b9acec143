"""Format 1, which mirrored the named tuples of its release and kept its templates in code.

Its body is one zlib stream: the size of some JSON in 8 bytes, the JSON, and the byte planes of each
array in the order that the JSON names them. There an array is its dtype and shape, and a hash table
is two arrays: the differences between its sorted keys, and its values.
"""

import io
import json
import math
from typing import Any

import numpy as np

from spacy_infctx.kernels.hashing import mix_all
from spacy_infctx.storage.arrays import MAX_SIZE, from_planes, inflate
from spacy_infctx.storage.fields import Fields, require
from spacy_infctx.storage.migrations.format_1_guesser import log_linear_guesser
from spacy_infctx.storage.migrations.format_1_templates import PARSER_TEMPLATES, TAGGER_TEMPLATES

_DTYPES = ("<i4", "<i8", "<f4", "<f8")
_WHOLE = ("training", "mark_counts", "signatures", "groups")  # values that are JSON objects
_TABLES = ("ids", "children", "links", "dishes")
_PLAIN = ("training", "tags", "pos", "part_names", "respelling", "symbols", "phrases")


def migrate(kind: str, body: memoryview) -> Fields:
    """The flat fields of format 2 for a file's body."""
    stream = io.BytesIO(inflate(body, MAX_SIZE))
    outline = json.loads(stream.read(int.from_bytes(stream.read(8), "little")))
    if kind == "LanguageModel":
        words = list(outline.pop("words"))
        return _flat(_language_model(_with_arrays(outline, stream), words))
    return _flat({"Tagger": _tagger, "Parser": _parser}[kind](_with_arrays(outline, stream)))


def _flat(group: Fields, prefix: str = "") -> Fields:
    flat: Fields = {}
    for name, value in group.items():
        if isinstance(value, dict) and name not in _WHOLE:
            flat |= _flat(value, f"{prefix}{name}.")
        elif value is not None:
            flat[prefix + name] = value
    return flat


def _with_arrays(outline: Any, stream: io.BytesIO, name: str = "") -> Any:
    if name in _PLAIN:
        return outline
    if name in _TABLES:
        steps, values = (_with_arrays(part, stream) for part in outline)
        return {"keys": np.cumsum(steps), "values": values}
    if isinstance(outline, dict):
        return {key: _with_arrays(item, stream, key) for key, item in outline.items()}
    if isinstance(outline, list) and outline[0] in _DTYPES:
        dtype, shape = np.dtype(outline[0]), outline[1:]
        require(min(shape) >= 0, "shape")
        planes = [stream.read(math.prod(shape)) for _ in range(dtype.itemsize)]
        return from_planes(planes, dtype).reshape(shape)
    if isinstance(outline, list):
        return [_with_arrays(item, stream) for item in outline]
    return outline


def _language_model(old: Fields, words: list[str]) -> Fields:
    samples = {f"samples.{at}": menu | menu["prior"] for at, menu in enumerate(old["menus"])}
    return old | {"words": words, "samples": len(samples)} | samples


def _history(old: Fields) -> Fields:
    scorer, histories, steps = old["scorer"], old["skeleton"]["histories"], old["skeleton"]["steps"]
    return {
        "automaton": scorer["automaton"],
        "rules": scorer["rules"] | scorer["rules"]["prior"],
        "words": scorer["words"] | scorer["words"]["prior"],
        "transitions": scorer["moves"],
        "contexts": histories | steps | {"transition": steps["move"]},
    }


def _parser(old: Fields) -> Fields:
    phrases = old | {
        "rule_counts": old["pcfg"]["counts"],
        "history": _history(old["history"]),
        "transition_into": old["move_into"],
        "templates": PARSER_TEMPLATES,
        "limits": {"beam": 1e-2, "floor": 2e-4, "history": 1e-3},
    }
    return {"tagger": _tagger(old["tagger"]), "phrases": phrases}


def _tagger(old: Fields) -> Fields:
    sequence = old["sequence"]
    lexicon = sequence["lexicon"]
    lexicon["words"] = lexicon["vocabulary"]["spelling"]
    lexicon["word_class"] = lexicon["vocabulary"]["word_class"]
    kept, labels = old["respelling"]["kept"], old["tagset"]
    lexicon |= log_linear_guesser(lexicon["guesser"], labels["parts"][:, 0])
    lexicon["guesses"]["traits"] = np.pad(lexicon["guesses"]["parts"], [(0, 0), (0, 1)])
    return (old | sequence) | {
        "labels": labels | {"morphs": [""] * len(labels["pos"])},
        "mark_counts": old["respelling"]["mark_counts"],
        "signatures": _signatures([*kept, "<unknown>"], lexicon) if kept else {},
        "history": _history(sequence["history"]),
        "pruning": {"shortlist": 3e-3, "step": 1e-2, "edge": 3e-3},
        "templates": TAGGER_TEMPLATES,
    }


def _signatures(names: list[str], lexicon: Fields) -> dict[str, int]:
    """Key the paper recipe's signatures, whose n-th name is two letters from U+4E00 on.

    Saved weights depend on those letters, so they stay, and the names that training never met
    join the vocabulary with no counts.
    """
    words, counts, guesses = lexicon["words"], lexicon["counts"], lexicon["guesses"]
    codes = 0x4E00 + np.stack(np.divmod(np.arange(len(names)), 4096), axis=1)
    keys = mix_all(mix_all(np.zeros(len(names), np.int64), codes[:, 1]), codes[:, 0])
    new = np.flatnonzero(~np.isin(keys, words["key"]))

    def extend(group: Fields, name: str, more: Any) -> None:
        group[name] = np.concatenate([group[name], more]).astype(group[name].dtype)

    extend(words, "first", words["first"][-1] + 2 * np.arange(1, len(new) + 1))
    extend(words, "codes", codes[new].ravel())
    extend(words, "key", keys[new])
    extend(words, "shape", np.full(len(new), words["shape"][0]))
    extend(lexicon, "word_class", np.full(len(new), -1))
    extend(counts, "first_row", np.full(len(new), counts["first_row"][-1]))
    extend(guesses, "first", np.full(len(new), guesses["first"][-1]))
    extend(guesses, "traits", np.zeros((len(new), 3), np.int32))
    ids = {key: word for word, key in enumerate(words["key"].tolist())}
    return {name: ids[key] for name, key in zip(names, keys.tolist(), strict=True)}
