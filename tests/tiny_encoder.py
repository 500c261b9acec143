"""Encoders with random weights, small enough to train in a second, saved as the hub has them."""

import os

os.environ["HF_HUB_OFFLINE"] = "1"  # no test may reach the hub

import pytest

torch = pytest.importorskip("torch")
tokenizers = pytest.importorskip("tokenizers")
transformers = pytest.importorskip("transformers")

torch.set_num_threads(1)

WINDOW = 24
_SPECIAL = ["[CLS]", "[PAD]", "[SEP]", "[UNK]"]
_LETTERS = "abcdefghijklmnopqrstuvwxyzæøå.,"
_SIZES = {"hidden_size": 32, "num_hidden_layers": 3, "num_attention_heads": 2}
_OWN_SIZES = {
    "distilbert": {"hidden_dim": 32},
    "albert": {"embedding_size": 16, "intermediate_size": 32},
    "modernbert": {"intermediate_size": 32, "cls_token_id": 0, "sep_token_id": 2},
}


def save_encoder(folder, kind="bert", words=("en", "hund", "kat", "sover", "har")):
    """It has a piece for each of `words` and for each letter, and drops control characters."""
    pieces = dict.fromkeys([*_SPECIAL, *_LETTERS, *(f"##{each}" for each in _LETTERS), *words])
    vocab = {piece: number for number, piece in enumerate(pieces)}
    tokenizer = tokenizers.Tokenizer(tokenizers.models.WordPiece(vocab, unk_token="[UNK]"))
    tokenizer.normalizer = tokenizers.normalizers.BertNormalizer(strip_accents=False)
    tokenizer.pre_tokenizer = tokenizers.pre_tokenizers.BertPreTokenizer()
    tokenizer.post_processor = tokenizers.processors.BertProcessing(("[SEP]", 2), ("[CLS]", 0))
    names = dict(zip(["cls_token", "pad_token", "sep_token", "unk_token"], _SPECIAL, strict=True))
    transformers.PreTrainedTokenizerFast(tokenizer_object=tokenizer, **names).save_pretrained(
        folder
    )
    config = transformers.AutoConfig.for_model(
        kind,
        vocab_size=len(vocab),
        max_position_embeddings=WINDOW + 2,
        pad_token_id=1,
        bos_token_id=0,
        eos_token_id=2,
        **_SIZES,
        **_OWN_SIZES.get(kind, {"intermediate_size": 32}),
    )
    torch.manual_seed(0)
    transformers.AutoModelForMaskedLM.from_config(config).save_pretrained(folder)
    (folder / "README.md").write_text("---\nlicense: apache-2.0\n---\nA test encoder.\n")
    return folder
