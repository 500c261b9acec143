"""Characters that take up no room: soft hyphens, and zero-width and directional marks."""

import re

INVISIBLE = re.compile("[\xad\u034f\u061c\u180e\u200b-\u200f\u202a-\u202e\u2060-\u206f\ufeff]+")


def visible(text: str) -> str:
    return text if text.isascii() else INVISIBLE.sub("", text)
