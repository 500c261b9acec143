"""The state of an unfinished training, from which it goes on as if it had never stopped."""

from pathlib import Path

import torch

from spacy_infctx.errors import InfctxError, ModelError
from spacy_infctx.storage.atomic import write_file
from spacy_infctx.teacher.tensor_file import dump_tensors, load_tensors

_KIND = "checkpoint"


class Checkpoint:
    """A file with the weights that `optimizer` changes, and its own state.

    `fingerprint` stands for the data and the settings, so that no other run takes the file over.
    """

    def __init__(self, path: Path, fingerprint: str, optimizer: torch.optim.Optimizer) -> None:
        self.path, self._fingerprint, self._optimizer = path, fingerprint, optimizer
        self._weights = [each for group in optimizer.param_groups for each in group["params"]]

    def save(self, steps_done: int) -> None:
        tensors = {f"{number}.weight": each for number, each in enumerate(self._weights)}
        for number, state in self._optimizer.state_dict()["state"].items():
            tensors |= {f"{number}.{name}": value for name, value in state.items()}
        description = {"fingerprint": self._fingerprint, "steps_done": steps_done}
        write_file(self.path, dump_tensors(_KIND, description, tensors))

    def restore(self) -> int:
        """Load the file, if there is one, and return how many steps had been done."""
        if not self.path.exists():
            return 0
        try:
            description, tensors = load_tensors(_KIND, self.path.read_bytes(), str(self.path))
        except ModelError as error:
            raise ModelError(f"{error} To train from the start, delete it.") from None
        if description["fingerprint"] != self._fingerprint:
            raise InfctxError(
                f"{self.path} is from a training with other data, settings or encoder. It was "
                "left alone. Run that command again to finish it, or delete the file."
            )
        states: dict[int, dict[str, torch.Tensor]] = {}
        for key, tensor in tensors.items():
            number, _, name = key.partition(".")
            if name == "weight":
                self._weights[int(number)].detach().copy_(tensor)
            else:
                states.setdefault(int(number), {})[name] = tensor
        self._optimizer.load_state_dict(self._optimizer.state_dict() | {"state": states})
        return description["steps_done"]
