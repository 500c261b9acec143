"""The header line that begins every file which this package saves in a pipeline.

    spacy-infctx <format> <kind> <size of the rest> <SHA-256 of the rest>

The checksum catches accidents. The schema catches a file that was changed and sealed again.
"""

import hashlib

from spacy_infctx.errors import ModelError

FORMAT = 4
_MAGIC = b"spacy-infctx"


def seal(kind: str, body: bytes) -> bytes:
    digest = hashlib.sha256(body).hexdigest()
    return _MAGIC + f" {FORMAT} {kind} {len(body)} {digest}\n".encode() + body


def unseal(data: bytes, kind: str, source: str) -> tuple[int, memoryview]:
    """The format and the body of a file that is whole and of the right kind."""
    line = data[:200].partition(b"\n")[0]
    body = memoryview(data)[len(line) + 1 :]  # a copy would double the memory for loading
    words = line.decode("ascii", "replace").split(" ")
    if not (data.startswith(_MAGIC) or _MAGIC.startswith(data)):
        raise ModelError(f"{source} is not a spacy-infctx model.")
    version = int(words[1]) if len(words) > 1 and words[1].isdigit() else 0
    if version > FORMAT:
        raise ModelError(
            f"{source} has model format {version}, and this release reads formats up to {FORMAT}. "
            "Upgrade spacy-infctx."
        )
    advice = "Copy it again, or train it again."
    if not body or (len(words) == 5 and words[3].isdigit() and len(body) < int(words[3])):
        raise ModelError(f"{source} is truncated. {advice}")
    sealed = [_MAGIC.decode(), str(len(body)), hashlib.sha256(body).hexdigest()]
    if not version or words[:1] + words[3:] != sealed:
        raise ModelError(f"{source} has been altered: its checksum does not match. {advice}")
    if words[2] != kind:
        raise ModelError(f"{source} holds a {words[2]} model, where a {kind} model is needed.")
    return version, body
