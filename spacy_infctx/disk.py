"""Checking for room on the disk before long work."""

import shutil
from pathlib import Path

from spacy_infctx.errors import InfctxError


def require_space(target: Path, size: int, purpose: str) -> None:
    """Raise an error unless `size` bytes are free where `target` is, or will be."""
    real = target.resolve()
    folder = next(each for each in (real, *real.parents) if each.is_dir())
    if (free := shutil.disk_usage(folder).free) < size:
        raise InfctxError(
            f"There is not enough disk space for {purpose}: about {-(-size // 10**6):,} MB are "
            f"needed in {folder}, and {free // 10**6:,} MB are free. Make room, and run the "
            "command again."
        )
