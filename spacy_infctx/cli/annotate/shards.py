"""Cutting text into shards, and the folder in which finished ones are kept."""

import hashlib
import json
import re
from collections.abc import Iterable, Iterator
from pathlib import Path

from spacy_infctx.cli.texts import Text
from spacy_infctx.errors import InfctxError
from spacy_infctx.storage.atomic import check_writable, write_file

Shard = list[Text]

_NAME = re.compile(r"(\d{8,})-[0-9a-f]{16}\.(conllu|brackets|penn|jsonl)")


def cut_shards(texts: Iterable[Text], size: int) -> Iterator[Shard]:
    """Whole texts, until they reach `size` characters. The cuts depend on nothing else."""
    shard: Shard = []
    filled = 0
    for text in texts:
        shard.append(text)
        filled += len(text.content)
        if filled >= size:
            yield shard
            shard, filled = [], 0
    if shard:
        yield shard


class ShardFolder:
    """A file's name holds its place in the output and a digest of all that went into it.

    Files appear whole or not at all, so a name that is present is finished work.
    """

    def __init__(self, path: Path, fingerprint: bytes, extension: str) -> None:
        if path.exists() and not path.is_dir():
            raise InfctxError(f"{path} is a file. --output takes a folder; for one file, use >.")
        check_writable(path / "shard")
        path.mkdir(parents=True, exist_ok=True)
        self.path = path
        self.skipped = self.written = 0
        self._fingerprint = fingerprint
        self._extension = extension

    def unfinished(self, shards: Iterable[Shard]) -> Iterator[tuple[str, Shard]]:
        """The shards still to do, each with the name to save it under."""
        matches = (_NAME.fullmatch(file.name) for file in self.path.iterdir())
        present = {int(match[1]): match[0] for match in matches if match}
        for number, shard in enumerate(shards, 1):
            digest = hashlib.sha256(self._fingerprint + json.dumps(shard).encode()).hexdigest()
            name = f"{number:08d}-{digest[:16]}.{self._extension}"
            if number not in present:
                yield name, shard
            elif (found := present.pop(number)) == name:
                self.skipped += 1
            else:
                raise self._from_another_run(found)
        if present:
            raise self._from_another_run(present[min(present)])

    def files(self) -> list[Path]:
        """The finished shards, in order."""
        return sorted(file for file in self.path.iterdir() if _NAME.fullmatch(file.name))

    def save(self, name: str, data: bytes) -> None:
        write_file(self.path / name, data)
        self.written += 1

    def _from_another_run(self, name: str) -> InfctxError:
        return InfctxError(
            f"{self.path / name} was made from other text, or with another model or other "
            "settings. It was left alone. Give a new folder, or delete the shards in this one."
        )
