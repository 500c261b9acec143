"""The options of `infctx train` that are about teaching. Imports no spaCy."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any, NamedTuple

from spacy_infctx.errors import InfctxError
from spacy_infctx.teacher.extra import require_extra


class Teaching(NamedTuple):
    silver: Path | None = None
    texts: Sequence[str] = ()  # paths, URLs and leipzig:NAME
    teacher: str | None = None
    jobs: int = 1
    scheduler: str | None = None

    def check(self, task: str | None, settings: Mapping[str, Any]) -> None:
        """Refuse options that do not go together, and a teacher that could not be trained."""
        if (self.silver or self.texts) and task in ("lm", "teacher"):
            raise InfctxError(f"--silver and --text teach a tagger or parser, not --task {task}.")
        if self.silver and self.texts:
            raise InfctxError("Give --silver or --text, not both. --text makes silver data.")
        if not self.texts and (self.teacher or self.jobs != 1 or self.scheduler):
            raise InfctxError("--teacher, --jobs and --scheduler are for labelling. Give --text.")
        if task == "teacher" or (self.texts and not self.teacher):
            require_extra()
        elif "encoder" in settings:
            raise InfctxError(
                "--encoder is for training a teacher: give --task teacher, or --text without "
                "--teacher."
            )
