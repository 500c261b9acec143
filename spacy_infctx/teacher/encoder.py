"""Getting a pretrained encoder from the Hugging Face Hub or a folder. No remote code is run."""

import errno
import logging
from collections.abc import Iterator
from contextlib import contextmanager, suppress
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


def load_encoder(name: str, layers: int | None) -> tuple[Any, PieceTokenizer]:
    """The encoder and its tokenizer. Only its lowest `layers` are kept, by default two thirds."""
    config = load_config(name, layers)
    with _explained(name), _quiet():
        tokenizer = transformers.AutoTokenizer.from_pretrained(name, **_NO_CODE)
        encoder, report = transformers.AutoModel.from_pretrained(
            name, config=config, use_safetensors=True, **_LOADING, **_NO_CODE
        )
    # transformers makes up both an empty vocabulary and random weights, where files lack them.
    if not hasattr(tokenizer, "backend_tokenizer") or len(tokenizer) <= len(
        tokenizer.all_special_ids
    ):
        raise InfctxError(f"The encoder {name} has no usable tokenizer. It needs a tokenizer.json.")
    if missing := sorted(key for key in report["missing_keys"] if "pooler" not in key):
        raise InfctxError(f"The encoder {name} lacks some of its weights, such as {missing[0]}.")
    # RoBERTa counts positions from 2.
    positions = getattr(config, "max_position_embeddings", _LONGEST_WINDOW) - 2
    window = min(positions, tokenizer.model_max_length, _LONGEST_WINDOW)
    pad = tokenizer.pad_token_id or 0
    unknown = pad if tokenizer.unk_token_id is None else tokenizer.unk_token_id
    return encoder, PieceTokenizer(tokenizer.backend_tokenizer, window, pad, unknown)


def load_config(name: str, layers: int | None) -> Any:
    """The config of `load_encoder`'s result. It is a quick test that the encoder can be had."""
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
    if "model.safetensors" in said:
        return "it has no model.safetensors. Other files of weights can run code, and are not read."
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
