"""The getter of `token._.parts`.

In its records each part is a phrase over its word. A word that is just its lemma has none.
"""

from spacy.tokens import Token

from spacy_infctx.pipeline.records import PARTS, stored_for
from spacy_infctx.pipeline.token_values import stored_value


def parts(token: Token) -> tuple[str, ...] | None:
    """None unless the component has seen the token, as it is now cut."""
    if token.text.isspace():
        return (token.text,)
    if (stored := stored_for(token, PARTS)) is None or stored_value(token, PARTS) is None:
        return None
    start = stored.extent_of(token)[0]
    found = tuple(part for part, at, _ in stored.record.phrases or () if at == start)
    return found or (token.lemma_ or token.text,)
