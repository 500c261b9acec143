"""Whether the packages that a teacher needs are installed. Imports none of them."""

from importlib.util import find_spec

from spacy_infctx.errors import InfctxError

_PACKAGES = ("torch", "transformers", "safetensors", "tokenizers")


def require_extra() -> None:
    """Raise an error that says what to install, if the extra [teacher] is missing."""
    if missing := [name for name in _PACKAGES if find_spec(name) is None]:
        raise InfctxError(
            f"A teacher needs the teacher extra, and {missing[0]} is not installed. In the "
            'spacy-infctx folder: pip install ".[teacher]"'
        )
