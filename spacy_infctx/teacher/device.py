"""Where a teacher runs, and in what precision."""

import warnings

import torch

from spacy_infctx.errors import InfctxError


def choose_device(asked: str) -> torch.device:
    """The device that the setting `device` names. "auto" is the first GPU that works, if any."""
    if asked == "cpu":
        return torch.device(asked)
    gpus = [f"cuda:{number}" for number in range(torch.cuda.device_count())]
    gpus = ["cuda"] * bool(gpus) + gpus + ["mps"] * torch.backends.mps.is_available()
    if asked != "auto":
        if asked not in gpus:
            found = [*gpus, "cpu"]
            raise InfctxError(f"The setting 'device' is {asked!r}, but torch finds only {found}.")
        if fault := _fault(asked):
            raise InfctxError(f"The setting 'device' is {asked!r}, which torch cannot use: {fault}")
        return torch.device(asked)
    for gpu in gpus:
        if not (fault := _fault(gpu)):
            return torch.device(gpu)
    if gpus:
        warnings.warn(f"Using the CPU, as torch cannot use the GPU: {fault}", stacklevel=2)
    return torch.device("cpu")


def _fault(gpu: str) -> str:
    """Why it cannot compute, or "". torch counts a GPU even if its driver or model is too old."""
    try:
        torch.ones(1, device=gpu).add(1).item()
    except Exception as error:  # torch has errors of several kinds for this
        return str(error).strip().partition("\n")[0] or type(error).__name__
    return ""


def has_bfloat16(device: torch.device) -> bool:
    """Whether its hardware multiplies in bfloat16. Emulating that is slower than float32."""
    if device.type == "cuda":
        return torch.cuda.get_device_capability(device)[0] >= 8
    # Older releases of torch cannot tell.
    return device.type == "cpu" and getattr(torch.cpu, "_is_avx512_bf16_supported", bool)()
