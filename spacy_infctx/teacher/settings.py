"""What a user can choose about a teacher. Imports no torch."""

import re
from dataclasses import dataclass

from spacy_infctx.errors import InfctxError

_RANGES = {"layers": (1, 1000), "epochs": (1, 1000), "seed": (0, 2**63 - 1)}
_DEVICE = re.compile(r"auto|cpu|mps|cuda(:\d+)?")
_WORDS_TO_READ = 330_000  # over all epochs, by default; twice that in bfloat16, which is quicker
_FEWEST_EPOCHS, _MOST_EPOCHS = 3, 30


@dataclass(frozen=True)
class TeacherSettings:
    """A teacher's settings. All but `device` and `bfloat16` take effect in training only."""

    encoder: str = "FacebookAI/xlm-roberta-base"  # a name on the Hugging Face Hub, or a folder
    layers: int | None = None  # how many of the encoder's lowest to keep; by default two thirds
    epochs: int | None = None  # by default, fewer for a larger treebank
    learning_rate: float = 1.5e-4  # the encoder's
    seed: int = 0
    device: str = "auto"
    bfloat16: bool = False  # for predictions: quicker on some devices, but the batch can sway them

    def __post_init__(self) -> None:
        for name, (low, high) in _RANGES.items():
            value, is_optional = getattr(self, name), getattr(TeacherSettings, name) is None
            valid = (type(value) is int and low <= value <= high) or (is_optional and value is None)
            wanted = f"{'null or ' * is_optional}a whole number from {low} to {high:,}"
            self._require(name, valid, wanted)
        rate, encoder, device = self.learning_rate, self.encoder, self.device
        self._require("learning_rate", type(rate) is float and 0 < rate < 1, "between 0 and 1")
        self._require("encoder", type(encoder) is str and encoder != "", "a hub name or a folder")
        is_device = type(device) is str and _DEVICE.fullmatch(device) is not None
        self._require("device", is_device, "one of auto, cpu, cuda, cuda:N, mps")
        self._require("bfloat16", type(self.bfloat16) is bool, "true or false")

    def epochs_for(self, words: int, bfloat16: bool) -> int:
        """How many epochs to train on a treebank of this size."""
        usual = round(_WORDS_TO_READ * (1 + bfloat16) / words)
        return self.epochs or min(max(usual, _FEWEST_EPOCHS), _MOST_EPOCHS)

    def _require(self, name: str, valid: bool, wanted: str) -> None:
        if not valid:
            value = getattr(self, name)
            raise InfctxError(f"The setting '{name}' is {value!r}. It must be {wanted}.")
