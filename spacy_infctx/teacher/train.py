"""Fine-tuning an encoder on a treebank."""

import hashlib
import signal
import threading
import time
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path

import numpy as np
import torch
from torch import nn

from spacy_infctx.console import TIME_LEFT, progress_bar, say
from spacy_infctx.disk import require_space
from spacy_infctx.errors import InfctxError
from spacy_infctx.teacher.checkpoint import Checkpoint
from spacy_infctx.teacher.device import choose_device, has_bfloat16
from spacy_infctx.teacher.encoder import freeze_lower_part, load_encoder
from spacy_infctx.teacher.model import Teacher
from spacy_infctx.teacher.network import Network, Sizes
from spacy_infctx.teacher.pieces import Segment, length_batches
from spacy_infctx.teacher.saving import stored_weights
from spacy_infctx.teacher.settings import TeacherSettings
from spacy_infctx.teacher.targets import MISSING, find_targets
from spacy_infctx.treebank import Sentence

_BATCH_PIECES = 400
_HEAD_RATE = 2e-3  # the learning rate of all that lies on top of the encoder
_WARM_UP = 0.08  # of the steps
_CHECKPOINT_SECONDS = 300


def train_teacher(
    sentences: Sequence[Sentence], settings: TeacherSettings, checkpoint: Path | None = None
) -> Teacher:
    """Fine-tune the encoder to predict the sentences' labels, and their arcs if they have any.

    The state of the training is saved in the file `checkpoint` every few minutes, on Ctrl-C and at
    the end, and is taken up from there. The caller deletes it once the teacher is safe.
    """
    device = choose_device(settings.device)
    # By default this would start every GPU that torch counts, even one that it cannot use.
    with torch.random.fork_rng([] if device.type == "cpu" else [device], device_type=device.type):
        trainer = _Trainer(sentences, settings)
        if checkpoint is None:
            trainer.run(None)
        else:
            require_space(checkpoint, trainer.disk_needed(checkpoint), "the teacher")
            trainer.run(Checkpoint(checkpoint, trainer.fingerprint(), trainer.optimizer))
    network = trainer.teacher.network
    network.load_state_dict(stored_weights(network))  # so that saving changes no result
    return trainer.teacher


class _Trainer:
    def __init__(self, sentences: Sequence[Sentence], settings: TeacherSettings) -> None:
        self.settings = settings
        self.device = choose_device(settings.device)
        torch.manual_seed(settings.seed)
        encoder, pieces = load_encoder(settings.encoder, settings.layers)
        freeze_lower_part(encoder)
        segments = pieces.segments([sentence.words for sentence in sentences])
        labels, relations, self.targets = find_targets(sentences, segments)
        sizes = [len(sentence.words) for sentence in sentences]
        self.word_weights = np.array([one.weight for one in sentences], np.float32).repeat(sizes)
        network = Network(encoder, labels, len(relations), Sizes()).to(self.device)
        words = frozenset(word.lower() for sentence in sentences for word in sentence.words)
        self.teacher = Teacher(network, pieces, labels, relations, words)

        self.epochs = settings.epochs_for(len(self.targets), has_bfloat16(self.device))
        rng = np.random.default_rng(settings.seed)
        epochs = (length_batches(segments, _BATCH_PIECES, rng) for _ in range(self.epochs))
        self.batches = [batch for epoch in epochs for batch in epoch]
        self.seeds = rng.integers(2**63, size=len(self.batches)).tolist()

        self.weights = {name: w for name, w in network.named_parameters() if w.requires_grad}
        lower = [each for name, each in self.weights.items() if name.startswith("encoder.")]
        upper = [each for name, each in self.weights.items() if not name.startswith("encoder.")]
        self.optimizer = torch.optim.AdamW(
            [{"params": lower}, {"params": upper}], betas=(0.9, 0.98), fused=True
        )

    def disk_needed(self, checkpoint: Path) -> int:
        """Bytes for a checkpoint, beside either the next one or the saved teacher."""
        # Four bytes for each weight that learns, and for each of its two moments.
        state = 12 * sum(weight.numel() for weight in self.weights.values())
        saved = 2 * sum(weight.numel() for weight in self.teacher.network.parameters())
        return state * (not checkpoint.exists()) + max(state, saved)

    def fingerprint(self) -> str:
        """A digest of all that decides the result. Call it before the first step."""
        shapes = [list(weight.shape) for weight in self.weights.values()]
        settings = self.settings.learning_rate, self.settings.seed, self.epochs, shapes
        digest = hashlib.sha256(repr(settings).encode() + self.targets.tobytes())
        digest.update(self.word_weights.tobytes())
        for batch in self.batches:
            digest.update(b"".join(segment.pieces.tobytes() for segment in batch))
        embeddings = self.teacher.network.encoder.get_input_embeddings().weight
        digest.update(embeddings[:100].detach().cpu().numpy())
        return digest.hexdigest()

    def run(self, checkpoint: Checkpoint | None) -> None:
        done, total = checkpoint.restore() if checkpoint else 0, len(self.batches)
        say(f"Fine-tuning {self.settings.encoder} for {self.epochs} epochs on {self.device}.")
        if checkpoint and done:
            say(f"Resuming at step {done:,} of {total:,}, from {checkpoint.path}.")
        self.teacher.network.train()
        saved_at, losses = time.monotonic(), []
        bar = progress_bar("teacher", total=total, initial=done, **TIME_LEFT)
        with bar, _deferred_interrupt() as interrupt:
            for step in range(done, total):
                losses.append(self._step(step))
                bar.set_postfix_str(f"loss {np.mean(losses[-50:]):.3f}", refresh=False)
                bar.update()
                # The first shows at once whether the file can be written.
                is_due = step in (0, total - 1) or time.monotonic() - saved_at > _CHECKPOINT_SECONDS
                must_stop = interrupt.is_set()
                if checkpoint and (is_due or must_stop):
                    checkpoint.save(step + 1)
                    saved_at = time.monotonic()
                if must_stop:
                    if checkpoint:
                        say(f"Saved {checkpoint.path}. Run the same command again to resume.")
                    break

    def _step(self, step: int) -> float:
        """Learn from one batch, and return its loss for each word."""
        torch.manual_seed(self.seeds[step])  # dropout must not depend on where training resumed
        position = (step + 0.5) / len(self.batches)
        scale = min(position / _WARM_UP, (1 - position) / (1 - _WARM_UP))
        rates = self.settings.learning_rate, _HEAD_RATE
        for group, rate in zip(self.optimizer.param_groups, rates, strict=True):
            group["lr"] = rate * scale
        loss = self._loss(self.batches[step])
        if not loss.isfinite():
            raise InfctxError("The teacher's training diverged. Lower the setting 'learning_rate'.")
        loss.backward()
        nn.utils.clip_grad_norm_(self.weights.values(), 1.0)
        self.optimizer.step()
        self.optimizer.zero_grad(set_to_none=False)  # new memory for each step is slower
        return loss.item()

    def _loss(self, batch: Sequence[Segment]) -> torch.Tensor:
        network, inputs = self.teacher.network, self.teacher.pieces.inputs(batch)
        own = np.r_[tuple(segment.span for segment in batch)]
        labels, heads, relations = network.tensor(self.targets[own]).T
        words, is_word = network(inputs, bfloat16=True), network.tensor(inputs.is_word)
        pairs = [(scores, labels) for scores in network.tagger(words)]
        if parser := network.parser:
            pairs.append((parser.arcs(words, is_word), heads))
            pairs.append((parser.relations(words, is_word, heads.clamp(min=0)), relations))
        losses = [
            nn.functional.nll_loss(scores, gold, ignore_index=MISSING, reduction="none")
            for scores, gold in pairs
        ]
        return (torch.stack(losses).sum(0) * network.tensor(self.word_weights[own])).mean()


@contextmanager
def _deferred_interrupt() -> Iterator[threading.Event]:
    """Hold a first Ctrl-C back until the block ends, so that no step is left half done.

    The event says that one is waiting. A second gets through at once.
    """
    interrupt, usual = threading.Event(), signal.default_int_handler
    is_ours = threading.current_thread() is threading.main_thread()
    if not is_ours or signal.getsignal(signal.SIGINT) is not usual:
        yield interrupt
        return

    def hold(*_: object) -> None:
        interrupt.set()
        signal.signal(signal.SIGINT, usual)

    signal.signal(signal.SIGINT, hold)
    try:
        yield interrupt
    finally:
        signal.signal(signal.SIGINT, usual)
    if interrupt.is_set():
        raise KeyboardInterrupt
