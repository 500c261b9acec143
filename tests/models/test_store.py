import numpy as np
import pytest

from spacy_infctx.batch import Batch
from spacy_infctx.errors import ModelError
from spacy_infctx.kernels.hashing import HashTable
from spacy_infctx.settings import Decoding
from spacy_infctx.storage.store import dump_model, load_model
from spacy_infctx.tagger.model import Tagger

KINDS = ["tagger", "parser", "lm"]


def run(model, sentences):
    batch = Batch.of(sentence.words for sentence in sentences)
    if hasattr(model, "surprisal"):
        return model.surprisal(batch)
    return (model.parse if hasattr(model, "parse") else model.tag)(batch, Decoding())


@pytest.mark.parametrize("kind", KINDS)
def test_a_round_trip_changes_nothing(models, starter, kind):
    model, dev = models[kind], starter["da", "dev"]
    data = dump_model(model)
    loaded = load_model(data, type(model), "model")
    assert dump_model(loaded) == data
    assert all(map(np.array_equal, run(loaded, dev), run(model, dev)))


@pytest.mark.parametrize(
    ("damage", "message"),
    [
        (lambda data: b"", "is truncated"),
        (lambda data: data[:30], "is truncated"),
        (lambda data: data[:-1], "is truncated"),
        (lambda data: data + b"x", "has been altered"),
        (lambda data: data[:500] + bytes([data[500] ^ 1]) + data[501:], "has been altered"),
        (lambda data: data.replace(b" 1 ", b" 99 ", 1), "has model format 99.*Upgrade"),
        (lambda data: data.replace(b"Tagger", b"Parser", 1), "holds a Parser model"),
        (lambda data: b"\x80\x04 a pickle", "is not a spacy-infctx model"),
    ],
)
def test_damage_is_refused_by_name(models, damage, message):
    with pytest.raises(ModelError, match=f"^my/model {message}"):
        load_model(damage(dump_model(models["tagger"])), Tagger, "my/model")


def shortened(value):
    """Copies of a model, each with one array a row short."""
    if isinstance(value, np.ndarray):
        yield from [value[:-1]] * (len(value) > 0)
    elif hasattr(value, "_fields") and not isinstance(value, HashTable):
        for field in set(value._fields) - {"neighbours"}:  # whose rows stand alone
            for changed in shortened(getattr(value, field)):
                yield value._replace(**{field: changed})


def test_arrays_that_do_not_fit_are_refused_even_with_a_right_checksum(models):
    variants = list(shortened(models["parser"]))
    assert len(variants) > 80
    for variant in variants:
        with pytest.raises(ModelError, match="not a sound model"):
            load_model(dump_model(variant), type(variant), "model")
