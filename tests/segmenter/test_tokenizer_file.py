import gc
import random
import re
from pathlib import Path

import pytest
import spacy
import srsly

from spacy_infctx.errors import ModelError

FIXTURES = Path(__file__).parents[1] / "fixtures"
OLD = (FIXTURES / "format-3" / "tokenizer").read_bytes()  # which has no checksum
TEXT = "Hun fejrede sin 40. fødselsdag (bl.a. med <b>kage</b>)."


def blank():
    config = {"nlp": {"tokenizer": {"@tokenizers": "infctx.Tokenizer.v1"}}}
    return spacy.blank("xx", config=config).tokenizer


@pytest.fixture(scope="module")
def tokenizer():
    return blank().from_bytes(OLD)


def words(tokenizer):
    return [token.text for token in tokenizer(TEXT)]


def changed(*keys, to):
    group = saved = srsly.msgpack_loads(OLD)
    for key in keys[:-1]:
        group = group[key]
    group[keys[-1]] = to
    return srsly.msgpack_dumps(saved)


DAMAGED = {
    "empty": b"",
    "truncated": OLD[: len(OLD) // 2],
    "text": b"version https://git-lfs.github.com/spec/v1\n",
    "a number": b"7",
    "no keys": srsly.msgpack_dumps({}),
    "foreign keys": srsly.msgpack_dumps({"weights": [1]}),
    "a misspelled key": OLD.replace(b"\xa6infctx", b"\xa6infcty"),
    "a missing field": OLD.replace(b"short_words", b"short_wordz"),
    "a number for a pattern": changed("prefix_search", to=3),
    "a broken pattern": changed("suffix_search", to="(["),
    "a broken rule": changed("exceptions", "kr.", to=[{65: "kr"}]),
    "a broken vocabulary": changed("vocab", to=b"\xc1"),
    "no state": changed("infctx", to=None),
    "text for a list": changed("infctx", "open_rules", to="kr."),
    "an unsorted list": changed("infctx", "conjunctions", to=["og", "eller"]),
    "text for a count": changed("infctx", "stops", "bare", "og", to="3"),
    "no number for a weight": changed("infctx", "stops", "weights", "x", to=float("nan")),
}


@pytest.mark.parametrize("kind", DAMAGED)
def test_damage_is_refused_by_name_and_changes_nothing(tokenizer, tmp_path, kind):
    before, file = (tokenizer.to_bytes(exclude=["vocab"]), words(tokenizer)), tmp_path / "tokenizer"
    file.write_bytes(DAMAGED[kind])
    with pytest.raises(ModelError, match=f"{re.escape(str(file))}: .* Copy it again"):
        tokenizer.from_disk(file)
    assert (tokenizer.to_bytes(exclude=["vocab"]), words(tokenizer)) == before
    assert gc.isenabled()


def test_the_checksum_finds_any_changed_bit(tokenizer):
    rng, data, target = random.Random(0), tokenizer.to_bytes(exclude=["vocab"]), blank()
    target.rules = {}
    for at in [*rng.sample(range(len(data)), 200), *range(len(data) - 82, len(data))]:
        flipped = bytes([data[at] ^ 1 << rng.randrange(8)])
        for damaged in data[:at], data[:at] + flipped + data[at + 1 :]:
            with pytest.raises(ModelError):
                target.from_bytes(damaged)


@pytest.mark.parametrize("exclude", [[], ["vocab"], ["vocab", "exceptions", "url_match"]])
def test_what_is_saved_opens_here_and_in_spacy(tokenizer, exclude):
    data = tokenizer.to_bytes(exclude=exclude)
    assert blank().from_bytes(data).stops == tokenizer.stops
    assert words(spacy.blank("xx").tokenizer.from_bytes(data))[:3] == words(tokenizer)[:3]


def test_format_1_joins_divided_words_but_not_before_a_conjunction():
    tokenizer = blank().from_disk(FIXTURES / "format-2" / "tokenizer")
    assert [len(tokenizer(text)) > 1 for text in ("behand-\nlet", "køkken-\nog")] == [False, True]
