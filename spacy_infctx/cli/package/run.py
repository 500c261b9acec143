"""Making a pipeline's package, laid out as `spacy package` lays one out."""

import json
import re
import shlex
from importlib.metadata import version as installed_version
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

from packaging.requirements import InvalidRequirement, Requirement
from packaging.utils import canonicalize_name
from packaging.version import InvalidVersion, Version
from spacy.cli.package import get_third_party_dependencies
from spacy.language import Language
from spacy.util import load_meta

from spacy_infctx.cli.ahead.levels import compile_into_folder
from spacy_infctx.cli.loading import load_pipeline
from spacy_infctx.cli.package.card import card, unlicensed
from spacy_infctx.cli.package.wheels import Files, files_in, write_own_wheel, write_wheel
from spacy_infctx.cli.train.credits import requirements
from spacy_infctx.console import say, warn
from spacy_infctx.errors import InfctxError
from spacy_infctx.prepare.saved import find_pipeline
from spacy_infctx.storage.atomic import check_writable

_NAME = re.compile(r"[a-z0-9]+(_[a-z0-9]+)*")  # what both pip and `import` leave as it is
_COMPILERS = "numba", "llvmlite"  # a kernel serves only the releases of these that made it
_INIT = '''"""A spaCy pipeline, packaged by spacy-infctx."""

from contextlib import suppress
from pathlib import Path

from spacy.util import get_model_meta, load_model_from_init_py

__version__ = get_model_meta(Path(__file__).parent)["version"]


def load(**overrides):
    with suppress(ImportError):  # a spacy-infctx from before packages compiles for itself
        from spacy_infctx.kernels.folders import add_package_folder

        add_package_folder(Path(__file__).parent / "kernels")
    return load_model_from_init_py(__file__, **overrides)
'''


def write_package(model: str, folder: Path, name: str, version: str | None) -> None:
    """Write the pipeline's wheel and our own into `folder`, and say how to install them."""
    if not _NAME.fullmatch(name):
        raise InfctxError(
            f"{name!r} cannot name a package. Use lower-case letters a to z and digits, with "
            "single underscores between them, such as news_sm."
        )
    version = None if version is None else _normal_version(version)
    saved = find_pipeline(model).folder
    _check_folder(folder, saved)
    nlp = load_pipeline(model, {})
    meta = _meta(nlp, load_meta(saved / "meta.json"), name, version)
    for source in unlicensed(meta):
        warn(f"The source {source} states no licence. Check that you may share what it went into.")

    package, version = f"{meta['lang']}_{meta['name']}", meta["version"]
    data, text = f"{package}-{version}/", card(meta)
    described = json.dumps(meta, indent=2).encode()
    info = {
        "METADATA": _metadata(package, meta, text).encode(),
        "entry_points.txt": f"[spacy_models]\n{package} = {package}\n".encode(),
    }
    own = write_own_wheel(folder)
    with TemporaryDirectory() as kernels:
        compile_into_folder(model, Path(kernels))
        files: Files = {
            **files_in(saved, data),
            **files_in(Path(kernels), "kernels/"),
            "__init__.py": _INIT.encode(),
            "README.md": text.encode(),
            "meta.json": described,
            f"{data}meta.json": described,
        }
        wheel = write_wheel(folder, package, version, files, info)
    # Given a name alone, pip would prefer a higher version of it that anyone had put on an index.
    wheels = shlex.join([own.absolute().as_posix(), f"{wheel.absolute().as_posix()}[kernels]"])
    say(f"Install it with: pip install {wheels}")
    say(f'Load it with: nlp = spacy.load("{package}")')


def _normal_version(version: str) -> str:
    try:
        return str(Version(version))
    except InvalidVersion:
        raise InfctxError(
            f"{version!r} is not a version that pip accepts. Give one such as --version 1.0.0."
        ) from None


def _check_folder(folder: Path, pipeline: Path) -> None:
    if folder.exists() and not folder.is_dir():
        raise InfctxError(f"{folder} is a file. Give a folder to put the wheels in.")
    if folder.resolve().is_relative_to(pipeline.resolve()):
        raise InfctxError(f"{folder} is part of the pipeline. Give a folder outside {pipeline}.")
    check_writable(folder / "wheel")


def _meta(nlp: Language, saved: dict[str, Any], name: str, version: str | None) -> dict[str, Any]:
    """The package's meta. Like spaCy, it takes a name that begins with the language as whole."""
    needed: dict[str, str] = {}
    # The first for each project counts, so that ours allows later releases.
    stated = saved.get("requirements") or ()
    for line in *requirements(), *stated, *get_third_party_dependencies(nlp.config):
        try:
            needed.setdefault(canonicalize_name(Requirement(line).name), line)
        except InvalidRequirement:
            raise InfctxError(f"pip cannot read the requirement {line!r} in meta.json.") from None
    own = {
        "lang": nlp.lang,
        "name": name.removeprefix(f"{nlp.lang}_"),
        "version": version or _normal_version(str(saved["version"])),
        "requirements": list(needed.values()),
    }
    return nlp.meta | saved | own


def _metadata(package: str, meta: dict[str, Any], description: str) -> str:
    pins = (f'{name}=={installed_version(name)}; extra == "kernels"' for name in _COMPILERS)
    fields = [
        ("Metadata-Version", "2.1"),
        ("Name", package),
        ("Version", meta["version"]),
        ("Summary", meta.get("description")),
        ("Home-page", meta.get("url")),
        ("Author", meta.get("author")),
        ("Author-email", meta.get("email")),
        ("License", meta.get("license")),
        ("Description-Content-Type", "text/markdown"),
        ("Provides-Extra", "kernels"),
        *(("Requires-Dist", line) for line in (*meta["requirements"], *pins)),
    ]
    lines = (f"{key}: {' '.join(str(value).split())}\n" for key, value in fields if value)
    return f"{''.join(lines)}\n{description}"
