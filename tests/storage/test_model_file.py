import numpy as np
import pytest
from model_bytes import dump, load

from spacy_infctx.errors import ModelError
from spacy_infctx.kernels.hashing import HashTable
from spacy_infctx.lexicon.batch import Batch
from spacy_infctx.parser.recipes import PARSER_FILE
from spacy_infctx.settings import Decoding
from spacy_infctx.storage.arrays import pack, unpack
from spacy_infctx.storage.envelope import FORMAT, seal
from spacy_infctx.storage.fields import UnsoundError, conform
from spacy_infctx.storage.schema.parser import PARSER
from spacy_infctx.tagger.model import Tagger

KINDS = ["tagger", "parser", "lm"]


def run(model, sentences):
    batch = Batch.of(sentence.words for sentence in sentences)
    if hasattr(model, "surprisal"):
        return model.surprisal(batch)
    return (model.parse if hasattr(model, "parse") else model.tag)(batch, Decoding())


@pytest.mark.parametrize("kind", KINDS)
def test_a_round_trip_changes_nothing(models, starters, kind):
    model, dev = models[kind], starters["da", "dev"]
    data = dump(model)
    loaded = load(data, type(model), "model")
    assert dump(loaded) == data
    assert all(map(np.array_equal, run(loaded, dev), run(model, dev)))


@pytest.mark.parametrize(
    ("damage", "message"),
    [
        (lambda data: b"", "is truncated"),
        (lambda data: data[:30], "is truncated"),
        (lambda data: data[:-1], "is truncated"),
        (lambda data: data + b"x", "has been altered"),
        (lambda data: data[:500] + bytes([data[500] ^ 1]) + data[501:], "has been altered"),
        (lambda data: data.replace(b" %d " % FORMAT, b" 99 ", 1), "has model format 99.*Upgrade"),
        (lambda data: data.replace(b"Tagger", b"Parser", 1), "holds a Parser model"),
        (lambda data: b"\x80\x04 a pickle", "is not a spacy-infctx model"),
    ],
)
def test_damage_is_refused_by_name(models, damage, message):
    with pytest.raises(ModelError, match=f"^my/model {message}"):
        load(damage(dump(models["tagger"])), Tagger, "my/model")


def resealed(model, change):
    """The model's file, after `change` has been at its named fields."""
    header, _, body = dump(model).partition(b"\n")
    fields = unpack(body)
    change(fields)
    return seal(header.split()[2].decode(), pack(fields))


def test_arrays_that_do_not_fit_are_refused_even_with_a_right_checksum(models):
    fields = unpack(dump(models["parser"]).partition(b"\n")[2])
    arrays = [name for name, value in fields.items() if np.ndim(value) and hasattr(value, "dtype")]
    assert len(arrays) > 80
    for name in arrays:
        if len(fields[name]):
            with pytest.raises(UnsoundError):
                PARSER_FILE.from_fields(conform(PARSER, fields | {name: fields[name][:-1]}))
    data = resealed(models["tagger"], lambda fields: fields["labels.tag_of"].fill(10**6))
    with pytest.raises(ModelError, match=r"not a sound model \(bad labels.tag_of"):
        load(data, Tagger, "model")


def test_fields_and_settings_from_a_later_release_are_passed_over(models):
    def add(fields):
        fields |= {"later.array": np.arange(3), "labels.later": ["x"]}
        fields["training"]["later"] = True

    assert dump(load(resealed(models["tagger"], add), Tagger, "model")) == dump(models["tagger"])


def test_a_template_can_be_added_to_a_file_but_not_one_with_an_unknown_term(models, starters):
    def with_template(expression):
        def add(fields):
            fields["templates.groups"]["token"].append(["new", expression, "1"])

        return load(resealed(models["tagger"], add), Tagger, "model")

    tagger = with_template("7 word[3] shape")
    assert tagger.templates.count("token") == models["tagger"].templates.count("token") + 1
    assert len(run(tagger, starters["da", "dev"][:1]).labels) == len(starters["da", "dev"][0].words)
    with pytest.raises(ModelError, match=r"^model uses the template term 'colour'.*Upgrade"):
        with_template("word colour")


def test_a_fault_in_the_code_is_not_blamed_on_the_file(models, monkeypatch):
    data = dump(models["tagger"])

    def broken(*_):
        raise AttributeError("a kernel cannot be loaded")

    monkeypatch.setattr(HashTable, "of", broken)
    with pytest.raises(AttributeError, match="a kernel"):
        load(data, Tagger, "model")


@pytest.mark.parametrize(
    "array",
    [
        np.array([], np.int32),
        np.array([-(2**63), 0, 2**63 - 1]),
        np.array([[3, 300], [70_000, -1]], np.int32),
        np.arange(5000, dtype=np.int64) << 33,
        np.array([0.5, 1e-30, 1e30]),
        np.array([0.5, -2], np.float32),
        np.array([65535, 1], np.uint16),
        np.array([True, False]),
    ],
    ids=str,
)
def test_an_array_comes_back_exactly(array):
    found = unpack(pack({"array": array}))["array"]
    assert (found.dtype, found.shape, found.tolist()) == (array.dtype, array.shape, array.tolist())
