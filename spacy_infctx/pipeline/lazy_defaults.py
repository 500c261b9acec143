"""A tokenizer that takes its language's rules only when it is first used.

`spacy.load` replaces those rules at once, and to build them first would add a tenth to the time
that a process takes to start.
"""

import threading
from collections.abc import Iterable
from typing import Any

from spacy.language import BaseDefaults
from spacy.tokenizer import Tokenizer
from spacy.tokens import Doc
from spacy.util import compile_infix_regex, compile_prefix_regex, compile_suffix_regex


def with_lazy_defaults(tokenizer: Tokenizer, defaults: type[BaseDefaults]) -> Tokenizer:
    """Give an empty tokenizer a class that watches for its first use, and then restores its own."""
    own_class, lock, is_loading = type(tokenizer), threading.RLock(), False

    def finish(self: Any, needs_defaults: bool = True) -> None:
        nonlocal is_loading
        with lock:  # threads may share a new pipeline
            if is_loading or type(self) is own_class:
                return
            try:
                is_loading = True  # spaCy's setters read the other attributes
                for name, value in _settings(defaults).items() if needs_defaults else ():
                    object.__setattr__(self, name, value)
                object.__setattr__(self, "__class__", own_class)
            finally:
                is_loading = False

    class Unused(own_class):  # type: ignore[misc,valid-type]
        def __getattribute__(self, name: str) -> Any:
            if name not in ("from_bytes", "from_disk"):
                finish(self)
            return object.__getattribute__(self, name)

        def __setattr__(self, name: str, value: Any) -> None:
            finish(self)
            object.__setattr__(self, name, value)

        def __call__(self, text: str) -> Doc:
            finish(self)
            return own_class.__call__(self, text)

        def from_bytes(self, data: bytes, *, exclude: Iterable[str] = ()) -> Tokenizer:
            finish(self, needs_defaults=False)  # spaCy clears even the settings that are excluded
            return own_class.from_bytes(self, data, exclude=exclude)

    tokenizer.__class__ = Unused
    return tokenizer


def _settings(defaults: type[BaseDefaults]) -> dict[str, Any]:
    """The rules come last, since each change to a pattern loads them again."""
    prefixes, suffixes, infixes = defaults.prefixes, defaults.suffixes, defaults.infixes
    return {
        "prefix_search": compile_prefix_regex(prefixes).search if prefixes else None,
        "suffix_search": compile_suffix_regex(suffixes).search if suffixes else None,
        "infix_finditer": compile_infix_regex(infixes).finditer if infixes else None,
        "token_match": defaults.token_match,
        "url_match": defaults.url_match,
        "rules": defaults.tokenizer_exceptions,
    }
