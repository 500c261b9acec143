"""Getting a pretrained encoder from the Hugging Face Hub or a folder. No remote code is run."""

import errno
import json
import logging
import os
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from importlib.util import find_spec
from pathlib import Path
from typing import Any

import huggingface_hub
import torch
import transformers
from torch import nn

from spacy_infctx.errors import InfctxError
from spacy_infctx.teacher.pieces import PieceTokenizer

_LONGEST_WINDOW = 512
_NO_CODE = {"trust_remote_code": False}
# A config can name an attention kernel on the hub, which is code too. None is torch's own.
_LOADING = {"attn_implementation": None, "dtype": torch.float32, "output_loading_info": True}
_WEIGHTS = "model.safetensors", "model.safetensors.index.json"
_NO_CONVERSION = "DISABLE_SAFETENSORS_CONVERSION"


def load_encoder(name: str, layers: int | None) -> tuple[Any, PieceTokenizer]:
    """The encoder and its tokenizer. Only its lowest `layers` are kept, by default two thirds."""
    config, tokenizer = prepare_encoder(name, layers)
    with _explained(name), _quiet(), _no_conversion():
        encoder, report = transformers.AutoModel.from_pretrained(
            name, config=config, use_safetensors=True, **_LOADING, **_NO_CODE
        )
    # transformers makes up random weights, where the file lacks them.
    if missing := sorted(key for key in report["missing_keys"] if "pooler" not in key):
        raise InfctxError(f"The encoder {name} lacks some of its weights, such as {missing[0]}.")
    # RoBERTa counts positions from 2.
    positions = getattr(config, "max_position_embeddings", _LONGEST_WINDOW) - 2
    window = min(positions, tokenizer.model_max_length, _LONGEST_WINDOW)
    pad = tokenizer.pad_token_id or 0
    unknown = pad if tokenizer.unk_token_id is None else tokenizer.unk_token_id
    return encoder, PieceTokenizer(tokenizer.backend_tokenizer, window, pad, unknown)


def prepare_encoder(name: str, layers: int | None) -> tuple[Any, Any]:
    """The encoder's config and tokenizer. Its weights are fetched, but not loaded."""
    config, tokenizer = _load_config(name, layers), _load_tokenizer(name)
    with _explained(name), _quiet():
        has_weights = any(_find_file(name, file) for file in _WEIGHTS)
    if not has_weights:
        raise InfctxError(
            f"The encoder {name} has no model.safetensors. Other files of weights can run code, "
            "and are not read. Choose another encoder or, if you trust this one, load its model "
            "and tokenizer with transformers, call save_pretrained(FOLDER) on both, and give "
            f"--encoder FOLDER. Set {_NO_CONVERSION}=1 for that, or transformers asks the hub to "
            "open a pull request."
        )
    return config, tokenizer


def _find_file(name: str, file: str) -> str | None:
    """The path of one of the encoder's files, fetched if need be, or None if it has no such."""
    return transformers.utils.cached_file(name, file, _raise_exceptions_for_missing_entries=False)


def _load_tokenizer(name: str) -> Any:
    """The tokenizer of the model's class, unless tokenizer.json describes another kind.

    A class puts the file's vocabulary into its own algorithm. With another's, such as BPE for
    XLM-R, it either fails or cuts words wrongly.
    """
    with _explained(name), _quiet():
        file = _find_file(name, "tokenizer.json")
        kind = file and json.loads(Path(file).read_bytes())["model"].get("type")
        try:
            tokenizer = transformers.AutoTokenizer.from_pretrained(name, **_NO_CODE)
            backend = getattr(tokenizer, "backend_tokenizer", None)
            fits = not kind or backend is None or type(backend.model).__name__ == kind
        except Exception as error:  # tokenizers raises no narrower kind
            if file is None or "trust_remote_code" in str(error):
                raise
            fits = False
        if not fits:
            tokenizer = transformers.PreTrainedTokenizerFast.from_pretrained(name, **_NO_CODE)
    # transformers makes up an empty vocabulary, where there is no file.
    is_empty = len(tokenizer) <= len(tokenizer.all_special_ids)
    if is_empty or not hasattr(tokenizer, "backend_tokenizer"):
        raise InfctxError(f"The encoder {name} has no usable tokenizer. It needs a tokenizer.json.")
    return tokenizer


def _load_config(name: str, layers: int | None) -> Any:
    if Path(name).is_dir() and not Path(name, "config.json").is_file():
        raise InfctxError(f"The folder {name} holds no encoder: it has no config.json.")
    with _explained(name), _quiet():
        config = transformers.AutoConfig.from_pretrained(name, **_NO_CODE)
    is_masked = type(config) in transformers.MODEL_FOR_MASKED_LM_MAPPING
    if not is_masked or config.is_encoder_decoder:
        raise InfctxError(
            f"{name} is a {config.model_type} model. A teacher needs an encoder of the BERT kind."
        )
    depth = config.num_hidden_layers
    if layers is not None and layers > depth:
        raise InfctxError(f"The setting 'layers' is {layers}, but {name} has only {depth}.")
    config.num_hidden_layers = layers or -(-2 * depth // 3)
    if getattr(config, "layer_types", None):  # as in ModernBERT, which has one for each layer
        config.layer_types = config.layer_types[: config.num_hidden_layers]
    return config


def restore_encoder(settings: dict[str, Any], weights: dict[str, torch.Tensor]) -> Any:
    """An encoder from the dictionary of its config, and all its weights."""
    with _quiet():
        config = transformers.AutoConfig.for_model(**settings)
        # This way in knows the names that earlier releases of transformers gave to weights.
        encoder, report = transformers.MODEL_MAPPING[type(config)].from_pretrained(
            None, config=config, state_dict=weights, **_LOADING
        )
    if missing := sorted(report["missing_keys"]):
        raise ValueError(f"it has no {missing[0]}")
    return encoder


def encoder_licence(name: str) -> str | None:
    """The licence in the encoder's model card, if it has a card that names one."""
    with suppress(Exception), _quiet():  # a card is optional, and anyone can have written it
        card = transformers.utils.cached_file(name, "README.md")
        data = huggingface_hub.ModelCard.load(Path(str(card)), ignore_metadata_errors=True).data
        licence = data.get("license_name") or data.get("license")
        return " and ".join(licence) if isinstance(licence, list) else licence
    return None


def freeze_lower_part(encoder: Any) -> None:
    """Stop the embeddings and the lowest quarter of the layers from learning."""
    depth = encoder.config.num_hidden_layers
    stacks = (module for module in encoder.modules() if isinstance(module, nn.ModuleList))
    layers = next((stack for stack in stacks if len(stack) == depth), None)
    if layers is None:  # as in ALBERT, whose layers share their weights
        encoder.get_input_embeddings().requires_grad_(False)
    else:
        encoder.requires_grad_(False)
        layers[depth // 4 :].requires_grad_(True)


@contextmanager
def _explained(name: str) -> Iterator[None]:
    try:
        yield
    except MemoryError:
        raise
    except Exception as error:  # transformers and its libraries have errors of many kinds
        raise InfctxError(f"Cannot load the encoder {name}: {_cause(name, error)}") from error


def _cause(name: str, error: Exception) -> str:
    said = " ".join(str(error).split())
    chain: list[BaseException] = [error]
    while (earlier := chain[-1].__cause__ or chain[-1].__context__) and earlier not in chain:
        chain.append(earlier)

    def has(kind: type) -> bool:
        return any(isinstance(each, kind) for each in chain)

    hub = huggingface_hub.errors
    if any(getattr(each, "errno", None) in (errno.ENOSPC, errno.EDQUOT) for each in chain):
        cache = huggingface_hub.constants.HF_HUB_CACHE
        return f"there is not enough disk space in {cache}. Make room, or set HF_HOME."
    if "trust_remote_code" in said:
        return "it needs code of its own, which is never run. Choose another encoder."
    # transformers tries tiktoken on a SentencePiece file that it cannot read, and reports that.
    if "tiktoken" in said.lower() or "SentencePiece library" in said:
        if all(map(find_spec, ("sentencepiece", "google"))) and find_spec("google.protobuf"):
            return "it has no tokenizer.json, and its SentencePiece file cannot be read."
        return (
            "it has a SentencePiece file and no tokenizer.json. To read that: "
            "pip install sentencepiece protobuf"
        )
    if not Path(name).is_dir():
        if has(hub.GatedRepoError):
            return "its owner restricts it. Ask for access on the hub, and set HF_TOKEN."
        if has(hub.RepositoryNotFoundError) or has(hub.HFValidationError):
            return "it is neither a folder nor a model on the Hugging Face Hub. Check its spelling."
        if has(hub.LocalEntryNotFoundError) or has(hub.HfHubHTTPError) or has(ConnectionError):
            return (
                "it is not a folder or in the cache, and the Hugging Face Hub cannot be reached. "
                "Check its name and the network, or give a folder that holds it."
            )
    return said[:300]


@contextmanager
def _no_conversion() -> Iterator[None]:
    """Stop transformers from asking a service to convert weights and open a pull request."""
    before = os.environ.get(_NO_CONVERSION)
    os.environ[_NO_CONVERSION] = "1"
    try:
        yield
    finally:
        if before is None:
            del os.environ[_NO_CONVERSION]
        else:
            os.environ[_NO_CONVERSION] = before


@contextmanager
def _quiet() -> Iterator[None]:
    """Silence transformers, which would list each weight of the layers that are left out."""
    log, hub_log = transformers.logging, logging.getLogger("huggingface_hub")
    level, hub_level = log.get_verbosity(), hub_log.level
    log.set_verbosity_error()
    hub_log.setLevel(logging.ERROR)
    hook = log.set_tqdm_hook(lambda make, args, options: make(*args, **options | {"disable": True}))
    try:
        yield
    finally:
        log.set_verbosity(level)
        hub_log.setLevel(hub_level)
        log.set_tqdm_hook(hook)
