"""Writing wheels.

`spacy package` leaves this to a build backend, which it must download, and which could not make
our own wheel without a checkout.
"""

from base64 import urlsafe_b64encode
from collections.abc import Mapping
from csv import writer
from hashlib import sha256
from importlib.metadata import distributions
from io import StringIO
from pathlib import Path
from zipfile import ZIP_DEFLATED, ZipFile, ZipInfo

import spacy_infctx
from spacy_infctx.errors import InfctxError
from spacy_infctx.storage.atomic import replacing

Files = Mapping[str, bytes | Path]  # each one's content or source, by its path in a wheel

_TAG = "py3-none-any"
_WHEEL = f"Wheel-Version: 1.0\nGenerator: spacy-infctx\nRoot-Is-Purelib: true\nTag: {_TAG}\n"


def write_wheel(folder: Path, name: str, version: str, files: Files, info: Files) -> Path:
    """Write a wheel of one package, and return its path. `info` goes into its .dist-info."""
    stem = f"{name}-{version}"
    entries = {f"{name}/{path}": data for path, data in files.items()}
    for path, data in {**info, "WHEEL": _WHEEL.encode()}.items():
        entries[f"{stem}.dist-info/{path}"] = data
    wheel, record_path = folder / f"{stem}-{_TAG}.whl", f"{stem}.dist-info/RECORD"
    rows = writer(record := StringIO(), lineterminator="\n")
    with replacing(wheel) as draft, ZipFile(draft, "w") as archive:
        for path, source in entries.items():
            data = source.read_bytes() if isinstance(source, Path) else source
            digest = urlsafe_b64encode(sha256(data).digest()).decode().rstrip("=")
            rows.writerow([path, f"sha256={digest}", len(data)])
            _add(archive, path, data)
        rows.writerow([record_path, "", ""])
        _add(archive, record_path, record.getvalue().encode())
    return wheel


def _add(archive: ZipFile, path: str, data: bytes) -> None:
    entry = ZipInfo(path)
    entry.external_attr = 0o100644 << 16  # a file that every user may read
    archive.writestr(entry, data, ZIP_DEFLATED)


def files_in(folder: Path, prefix: str = "") -> dict[str, Path]:
    """All but hidden files and Python's caches, by `prefix` and their path. Links are followed."""
    found: dict[str, Path] = {}
    for path in sorted(folder.iterdir()):
        if path.name.startswith(".") or path.name == "__pycache__":
            continue
        name = prefix + path.name
        found |= files_in(path, f"{name}/") if path.is_dir() else {name: path}
    return found


def write_own_wheel(folder: Path) -> Path:
    """Write a wheel of the spacy-infctx that is running, and return its path."""
    # A checkout can have an .egg-info too, which has no METADATA.
    for own in distributions(name="spacy-infctx"):
        if own.read_text("METADATA"):
            licences = own.metadata.get_all("License-File") or ()
            names = "METADATA", "entry_points.txt", *(f"licenses/{name}" for name in licences)
            info = {name: text.encode() for name in names if (text := own.read_text(name))}
            files = files_in(Path(spacy_infctx.__file__).parent)
            return write_wheel(folder, spacy_infctx.__name__, own.version, files, info)
    raise InfctxError("spacy-infctx is not installed, so it has no wheel. Install it with pip.")
