"""Where a teacher runs, and in what precision."""

import torch

from spacy_infctx.errors import InfctxError


def choose_device(asked: str) -> torch.device:
    """The device that the setting `device` names. "auto" is a GPU, if there is one."""
    present = [f"cuda:{number}" for number in range(torch.cuda.device_count())]
    present = ["cuda"] * bool(present) + present + ["mps"] * torch.backends.mps.is_available()
    present.append("cpu")
    if asked != "auto" and asked not in present:
        raise InfctxError(f"The setting 'device' is {asked!r}, but torch finds only {present}.")
    return torch.device(present[0] if asked == "auto" else asked)


def has_bfloat16(device: torch.device) -> bool:
    """Whether its hardware multiplies in bfloat16. Emulating that is slower than float32."""
    if device.type == "cuda":
        return torch.cuda.get_device_capability(device)[0] >= 8
    # Older releases of torch cannot tell.
    return device.type == "cpu" and getattr(torch.cpu, "_is_avx512_bf16_supported", bool)()
