"""Whether the packages that a teacher needs are installed. Imports none of them."""

from contextlib import suppress
from importlib.metadata import PackageNotFoundError, version
from importlib.util import find_spec

from packaging.version import InvalidVersion, Version

from spacy_infctx.errors import InfctxError

_PACKAGES = ("torch", "transformers", "safetensors", "tokenizers")
OLDEST = {"torch": "2.6", "transformers": "5.20"}  # as in pyproject.toml
_ADVICE = 'In the spacy-infctx folder: pip install ".[teacher]"'


def require_extra() -> None:
    """Raise an error that says what to install, if the extra [teacher] is missing or too old."""
    if missing := [name for name in _PACKAGES if find_spec(name) is None]:
        raise InfctxError(
            f"A teacher needs the teacher extra, and {missing[0]} is not installed. {_ADVICE}"
        )
    for name, oldest in OLDEST.items():
        with suppress(PackageNotFoundError, InvalidVersion):  # as for a build from source
            if Version(found := version(name)) < Version(oldest):
                raise InfctxError(
                    f"A teacher needs {name} {oldest} or later, and {found} is installed. {_ADVICE}"
                )
