"""Having a teacher label sentences, through `annotate`'s shards."""

import hashlib
import json
from collections.abc import Sequence
from contextlib import closing
from pathlib import Path

from spacy_infctx.cli.annotate.annotator import Annotator
from spacy_infctx.cli.annotate.run import run_shards
from spacy_infctx.cli.annotate.shards import ShardFolder, cut_shards
from spacy_infctx.cli.texts import Text
from spacy_infctx.console import TIME_LEFT, progress_bar, say
from spacy_infctx.disk import require_space
from spacy_infctx.storage.atomic import replacing

_SHARD_SIZE = 50_000  # characters: under half a minute's work for an encoder on one core
_ROW_SIZE = 120  # bytes for a word in CoNLL-U, with its share of the comments


def check_space(silver: Path, sentences: Sequence[Text]) -> None:
    """Fail unless there is room for the shards that are still to come, and for the joined file."""
    present = sum(file.stat().st_size for file in silver.parent.glob("shards-*/*.conllu"))
    size = _ROW_SIZE * sum(len(sentence.words) for sentence in sentences)
    require_space(silver, size + max(size - present, 0), "the silver data")


def label(
    annotator: Annotator,
    fingerprint: bytes,
    sentences: Sequence[Text],
    silver: Path,
    *,
    jobs: int,
    scheduler: str | None,
) -> None:
    """Write the CoNLL-U file `silver`. Shards that an earlier run left beside it are used again.

    `fingerprint` stands for the teacher. Each pair of teacher and text has a folder of its own.
    """
    shards = list(cut_shards(sentences, _SHARD_SIZE))
    digest = hashlib.sha256(fingerprint)
    for shard in shards:
        digest.update(json.dumps(shard).encode())
    folder = ShardFolder(silver.parent / f"shards-{digest.hexdigest()[:8]}", fingerprint, "conllu")
    work = list(folder.unfinished(shards))
    say(f"Labelling {len(work):,} shards into {folder.path}; {folder.skipped:,} are already there.")
    if work:
        bar = progress_bar("labelling", total=len(shards), initial=folder.skipped, **TIME_LEFT)
        with bar, closing(run_shards(annotator, work, jobs, scheduler)) as results:
            for name, data in results:
                folder.save(name, data)
                bar.update()
    with replacing(silver) as draft, draft.open("wb") as joined:
        joined.writelines(file.read_bytes() for file in folder.files())
