import json
import os
import pickle
import signal
from dataclasses import replace
from functools import partial
from pathlib import Path
from unittest.mock import Mock

import numpy as np
import pytest
import spacy
from spacy.tokens import Doc
from spacy.training import Example
from tiny_encoder import WINDOW, save_encoder, tokenizers, torch, transformers

from spacy_infctx.errors import InfctxError, ModelError
from spacy_infctx.pipeline.sentences import sentence_to_doc
from spacy_infctx.teacher import device, network, pieces, tensor_file, train
from spacy_infctx.teacher.encoder import load_encoder
from spacy_infctx.teacher.network import Sizes
from spacy_infctx.teacher.saving import dump_teacher, load_teacher
from spacy_infctx.teacher.settings import TeacherSettings
from spacy_infctx.treebank import Sentence
from spacy_infctx.treebank.heads import find_head_fault

pytestmark = pytest.mark.teacher

FIXTURE = Path(__file__).parents[1] / "fixtures" / "teacher-format-1"


def sentence(words, tags, heads, deps):
    morphs = ["Number=Sing" if tag == "NOUN" else "" for tag in tags.split()]
    return Sentence(
        words.split(), tags.split(), tags.split(), heads=heads, deps=deps.split(), morphs=morphs
    )


PLAIN = sentence("en hund sover .", "DET NOUN VERB PUNCT", [2, 3, 0, 3], "det nsubj root punct")
# The arc from "kat" to "grå" crosses the root's.
CROSSING = sentence("kat har hun grå", "NOUN VERB PRON ADJ", [2, 0, 2, 1], "obj root nsubj amod")
TREEBANK = [PLAIN, CROSSING] * 8


@pytest.fixture(scope="module", autouse=True)
def small_layers():
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(train, "Sizes", partial(Sizes, 256, 16, 32, 16))
        yield


@pytest.fixture(scope="module")
def encoder(tmp_path_factory):
    return str(save_encoder(tmp_path_factory.mktemp("encoder")))


@pytest.fixture(scope="module")
def nlp(encoder):
    nlp = spacy.blank("xx")
    nlp.add_pipe("infctx_teacher", config={"encoder": encoder, "epochs": 150})
    docs = [sentence_to_doc(nlp.vocab, one) for one in TREEBANK]
    nlp.initialize(lambda: [Example(Doc(nlp.vocab, [t.text for t in doc]), doc) for doc in docs])
    return nlp


@pytest.fixture(scope="module")
def teacher(nlp):
    return nlp.get_pipe("infctx_teacher").model


def predict(teacher, *sentences):
    return teacher.predict(sentences, np.full(sum(map(len, sentences)), -1))


def columns(doc):
    return [[t.text, t.tag_, t.pos_, str(t.morph), t.head.i, t.dep_] for t in doc]


@pytest.mark.parametrize("gold", [PLAIN, CROSSING])
def test_it_learns_every_column_and_crossing_arcs(nlp, gold):
    doc = nlp(" ".join(gold.words))
    assert columns(doc) == columns(sentence_to_doc(nlp.vocab, gold))
    assert all(0.5 < token._.tag_prob <= 1 for token in doc)


def test_a_dictionary_leads_only_the_words_that_the_treebank_lacks(nlp):
    dictionary = nlp.add_pipe("infctx_dictionary", first=True)
    for word in "hund", "zyx":
        dictionary.add(word, "ADJ")
    tags = [token.pos_ for token in nlp("en hund sover zyx")]
    nlp.remove_pipe("infctx_dictionary")
    assert (tags[1], tags[3]) == ("NOUN", "ADJ")


def test_batching_and_padding_change_nothing(teacher):
    sentences = [PLAIN.words, ["hund"], CROSSING.words * 9, ["kat", "sover"]]
    together, apart = predict(teacher, *sentences), [predict(teacher, one) for one in sentences]
    for column, parts in zip(together, zip(*apart, strict=True), strict=True):
        assert column == pytest.approx(np.concatenate(parts), abs=1e-4)


def test_bfloat16_changes_only_the_rounding_and_only_where_it_is_native(teacher, monkeypatch):
    words, free = CROSSING.words, np.full(4, -1)
    exact = teacher.predict([words], free)
    for is_native in True, False:
        monkeypatch.setattr(network, "has_bfloat16", lambda _, answer=is_native: answer)
        found = teacher.predict([words], free, bfloat16=True)
        for column, expected in zip(found, exact, strict=True):
            assert column == pytest.approx(expected, abs=0.02)
        assert np.array_equal(found.probs, exact.probs) != is_native


def test_probabilities_sum_to_one_over_the_tags(teacher):
    tags = range(len(teacher.tags))
    results = [teacher.predict([["ukendt", "ord"]], np.array([tag, tag])) for tag in tags]
    assert [teacher.labels[each.labels[0]].tag for each in results] == teacher.tags
    assert sum(each.probs for each in results) == pytest.approx([1, 1], abs=1e-5)
    assert predict(teacher, ["hund"]).head_probs == pytest.approx([1])


@pytest.mark.parametrize("size", [1, WINDOW - 2, WINDOW - 1, 5 * WINDOW, 2 * pieces.LONGEST + 1])
def test_a_sentence_of_any_length_is_one_tree(teacher, size):
    result = predict(teacher, PLAIN.words, (PLAIN.words * size)[:size])
    heads, relations = result.heads[4:].tolist(), result.relations[4:].tolist()
    assert heads.count(0) == 1 and find_head_fault(heads) is None
    assert [teacher.relations[each] == "ROOT" for each in relations] == [h == 0 for h in heads]


def test_each_piece_is_read_from_a_window_that_has_context_for_it(teacher):
    (segment,) = teacher.pieces.segments([["en", "ukendt", "hund"] * 20])
    inputs = teacher.pieces.inputs([segment])
    assert inputs.windows.shape[1] == WINDOW and len(inputs.windows) > 1
    assert inputs.windows.ravel()[inputs.places].tolist() == segment.pieces.tolist()
    margin = (WINDOW - 2) // 4
    inner = inputs.places[margin:-margin] % WINDOW
    assert inner.min() > margin and inner.max() < WINDOW - 1 - margin


def test_words_with_no_pieces_or_very_many(nlp, teacher):
    words = ["\x07", "en", "\u200b", "hund" * 20, "[SEP]", "☃", "sover"]
    assert teacher.pieces.tokenizer.encode(words[0], add_special_tokens=False).ids == []
    doc = nlp(Doc(nlp.vocab, words, sent_starts=[True] + [False] * 6))
    assert all(token.tag_ and 0 < token._.tag_prob <= 1 for token in doc)
    assert [token.dep_ for token in doc].count("ROOT") == 1


def test_whitespace_and_empty_texts(nlp):
    empty, blank, spaced = nlp.pipe(["", " \n ", "en  hund sover ."])
    assert (len(empty), [token.tag_ for token in blank]) == (0, ["_SP"])
    assert [token.tag_ for token in spaced] == ["DET", "_SP", "NOUN", "VERB", "PUNCT"]


def test_it_trains_on_long_sentences_and_on_those_without_heads(encoder, monkeypatch):
    monkeypatch.setattr(pieces, "LONGEST", 30)
    long = Sentence(["en"] * 70, ["DET"] * 70, heads=list(range(70)), deps=["det"] * 70)
    bare = Sentence(["hund", "\x07"], ["NOUN", ""])
    trainer = train._Trainer([long, bare], TeacherSettings(encoder, epochs=1))
    # Each segment's first word has its head in the segment before.
    assert trainer.targets[:, 1].tolist() == [
        *range(23),
        -1,
        *range(1, 23),
        -1,
        *range(1, 24),
        -1,
        -1,
    ]
    assert np.isfinite(trainer._step(0))


def test_a_sentence_counts_by_its_weight(encoder):
    def loss(*sentences):
        trainer = train._Trainer(sentences, TeacherSettings(encoder, epochs=1))
        trainer.teacher.network.eval()
        return trainer._loss(trainer.batches[0]).item() * len(sentences)

    twice = loss(PLAIN, PLAIN, CROSSING)
    assert loss(replace(PLAIN, weight=2), CROSSING) == pytest.approx(twice, rel=1e-5)


def test_a_treebank_without_heads_gives_a_tagger(encoder):
    nlp = spacy.blank("xx")
    component = nlp.add_pipe("infctx_teacher", config={"encoder": encoder, "epochs": 60})
    component.fit([Sentence(PLAIN.words, ["D", "N", "V", "P"])] * 4)
    doc = nlp("en hund sover .")
    assert [token.tag_ for token in doc] == ["D", "N", "V", "P"]
    assert not doc.has_annotation("DEP")


@pytest.mark.parametrize(
    "kind", ["xlm-roberta", "distilbert", "electra", "albert", "deberta-v2", "modernbert"]
)
def test_other_kinds_of_encoder_train_and_load(tmp_path, kind):
    settings = TeacherSettings(str(save_encoder(tmp_path, kind)), epochs=2)
    teacher = train.train_teacher(TREEBANK, settings)
    loaded, words = load_teacher(dump_teacher(teacher), "bytes"), PLAIN.words * WINDOW
    for ours, theirs in zip(predict(teacher, words), predict(loaded, words), strict=True):
        assert ours == pytest.approx(theirs)


def test_saving_changes_nothing_and_needs_no_encoder(nlp, tmp_path):
    nlp.to_disk(tmp_path)
    assert os.listdir(tmp_path / "infctx_teacher") == ["model.safetensors"]
    loaded = spacy.load(tmp_path, config={"components.infctx_teacher.encoder": "gone"})
    for other in loaded, pickle.loads(pickle.dumps(nlp)):
        doc, expected = other("hun har en grå hund"), nlp("hun har en grå hund")
        assert columns(doc) == columns(expected)
        assert doc._.tag_probs.tolist() == expected._.tag_probs.tolist()
        assert [token._.head_prob for token in doc] == [token._.head_prob for token in expected]
        assert all(0 < token._.head_prob <= 1 for token in doc)


def test_the_first_format_still_opens():
    nlp = spacy.blank("xx")
    nlp.add_pipe("infctx_teacher").from_disk(FIXTURE)
    expected = json.loads((FIXTURE / "expected.json").read_bytes())
    doc = nlp(expected["text"])
    assert columns(doc) == expected["tokens"]
    assert doc._.tag_probs == pytest.approx(expected["tag_probs"], abs=1e-3)


def test_damaged_and_newer_files_are_refused(teacher, monkeypatch):
    data = dump_teacher(teacher)
    monkeypatch.setattr(tensor_file, "FORMAT", 2)
    newer = dump_teacher(teacher)
    monkeypatch.undo()
    for bad, message in [
        (b"", "damaged"),
        (data[:-9], "truncated"),
        (data[:-1] + bytes([data[-1] ^ 1]), "checksum"),
        (newer, "Upgrade spacy-infctx"),
    ]:
        with pytest.raises(ModelError, match=f"my.file .*{message}"):
            load_teacher(bad, "my.file")


def test_training_resumes_after_ctrl_c_as_if_it_had_not_stopped(encoder, tmp_path, monkeypatch):
    settings, checkpoint = TeacherSettings(encoder, epochs=8), tmp_path / "checkpoint"
    whole = dump_teacher(train.train_teacher(TREEBANK, settings))
    step, steps = train._Trainer._step, []

    def interrupted(trainer, number):
        steps.append(number)
        if number == 3:
            signal.raise_signal(signal.SIGINT)
        return step(trainer, number)

    monkeypatch.setattr(train._Trainer, "_step", interrupted)
    usual = signal.signal(signal.SIGINT, signal.default_int_handler)  # background jobs ignore it
    try:
        with pytest.raises(KeyboardInterrupt):
            train.train_teacher(TREEBANK, settings, checkpoint)
    finally:
        signal.signal(signal.SIGINT, usual)
    saved = checkpoint.read_bytes()
    with pytest.raises(InfctxError, match="other data"):
        train.train_teacher(TREEBANK[1:], settings, checkpoint)
    assert checkpoint.read_bytes() == saved
    assert dump_teacher(train.train_teacher(TREEBANK, settings, checkpoint)) == whole
    assert steps == list(range(8))


def test_an_encoders_own_code_is_never_run(tmp_path):
    config = json.loads((save_encoder(tmp_path) / "config.json").read_bytes())
    (tmp_path / "own.py").write_text(f"open({str(tmp_path / 'ran')!r}, 'w')")
    config["auto_map"] = {"AutoConfig": "own.Config", "AutoModel": "own.Model"}
    config["attn_implementation"] = "someone/kernel"
    (tmp_path / "config.json").write_text(json.dumps(config))
    assert load_encoder(str(tmp_path), None)[0].config.num_hidden_layers == 2
    (tmp_path / "config.json").write_text(json.dumps(config | {"model_type": "own"}))
    with pytest.raises(InfctxError, match="code of its own"):
        load_encoder(str(tmp_path), None)
    assert not (tmp_path / "ran").exists()


def test_encoders_that_cannot_be_used(tmp_path):
    def refused(message, layers=None):
        with pytest.raises(InfctxError, match=message):
            load_encoder(str(tmp_path), layers)

    refused("no config.json")
    save_encoder(tmp_path)
    refused("has only 3", layers=4)
    (tmp_path / "model.safetensors").unlink()
    torch.save({}, tmp_path / "pytorch_model.bin")
    refused("no model.safetensors")
    for file in tmp_path.glob("tokenizer*"):
        file.unlink()
    refused("tokenizer")
    (tmp_path / "config.json").write_text('{"model_type": "gpt2"}')
    refused("BERT kind")


@pytest.mark.parametrize("kind, own", [("xlm-roberta", "XLMRoberta"), ("bert", "Bert")])
def test_a_tokenizer_of_another_kind_than_the_models_class(tmp_path, kind, own):
    save_encoder(tmp_path, kind)
    bpe = tokenizers.Tokenizer(tokenizers.models.BPE())
    bpe.pre_tokenizer = tokenizers.pre_tokenizers.ByteLevel()
    special = ["<s>", "<pad>", "</s>", "<unk>"]
    bpe.train_from_iterator([" en hund"], tokenizers.trainers.BpeTrainer(special_tokens=special))
    bpe.save(str(tmp_path / "tokenizer.json"))
    (tmp_path / "tokenizer_config.json").write_text(f'{{"tokenizer_class": "{own}Tokenizer"}}')
    (segment,) = load_encoder(str(tmp_path), None)[1].segments([["hund", "hen"]])
    assert segment.pieces.tolist() == bpe.encode(" hund hen").ids


def test_a_hub_model_is_never_sent_for_conversion(tmp_path, monkeypatch):
    """The hub is a folder here, and the request for a conversion a mock."""
    save_encoder(tmp_path)
    weights = (tmp_path / "model.safetensors").rename(tmp_path / "pytorch_model.bin")
    monkeypatch.delenv("DISABLE_SAFETENSORS_CONVERSION", raising=False)
    loading, convert = transformers.modeling_utils, Mock(return_value=(None, "main", False))
    monkeypatch.setattr(loading, "auto_conversion", convert)
    monkeypatch.setattr(loading, "is_offline_mode", lambda: False)
    find = transformers.utils.hub.cached_files

    def find_in_folder(path_or_repo_id, *arguments, **options):
        return find(str(tmp_path), *arguments, **options)

    monkeypatch.setattr(transformers.utils.hub, "cached_files", find_in_folder)
    tokenizer = transformers.AutoTokenizer.from_pretrained(tmp_path)
    monkeypatch.setattr(transformers.AutoTokenizer, "from_pretrained", Mock(return_value=tokenizer))
    with pytest.raises(InfctxError, match=r"no model\.safetensors.*save_pretrained"):
        load_encoder("someone/model", None)
    # Nor if transformers misses a file that was there a moment before.
    monkeypatch.setattr("spacy_infctx.teacher.encoder._WEIGHTS", [weights.name])
    with pytest.raises(InfctxError, match="Cannot load"):
        load_encoder("someone/model", None)
    assert not convert.called and "DISABLE_SAFETENSORS_CONVERSION" not in os.environ
    with pytest.raises(OSError):
        transformers.AutoModel.from_pretrained("someone/model", use_safetensors=True)
    assert convert.called  # as it is without the guards


def test_a_gpu_that_torch_counts_but_cannot_use(encoder, monkeypatch):
    broken = Mock(side_effect=RuntimeError("The driver is too old."))
    monkeypatch.setattr(torch.backends.mps, "is_available", lambda: False)
    monkeypatch.setattr(torch.cuda, "device_count", lambda: 1)
    monkeypatch.setattr(torch.cuda, "_lazy_init", broken)
    monkeypatch.setattr(torch.cuda, "get_rng_state", broken)
    settings = TeacherSettings(encoder, epochs=1, device="cpu")
    on_cpu = dump_teacher(train.train_teacher(TREEBANK, settings))
    assert not broken.called
    with pytest.warns(UserWarning, match="Using the CPU"):
        teacher = train.train_teacher(TREEBANK, replace(settings, device="auto"))
    assert dump_teacher(teacher) == on_cpu
    with pytest.raises(InfctxError, match="cannot use"):
        device.choose_device("cuda")


def test_a_gpu_is_chosen_if_there_is_one(monkeypatch):
    monkeypatch.setattr(device, "_fault", lambda gpu: "")
    monkeypatch.setattr(torch.backends.mps, "is_available", lambda: False)
    monkeypatch.setattr(torch.cuda, "device_count", lambda: 1)
    assert [device.choose_device(name).type for name in ("auto", "cpu")] == ["cuda", "cpu"]
    monkeypatch.setattr(torch.cuda, "device_count", lambda: 0)
    assert device.choose_device("auto").type == "cpu"
    with pytest.raises(InfctxError, match="finds only"):
        device.choose_device("cuda")
