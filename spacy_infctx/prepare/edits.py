"""Small changes to a written sentence. Each gives a new one."""

from spacy_infctx.segmenter.written import Written

INSERTED = "inserted"  # the tag of a token that `inserted` added


def inserted(one: Written, at: int, form: str) -> Written:
    """With a further word before token `at`. That token stays glued to its left, if it was."""
    gap = max(at - 1, 0)
    return one._replace(
        forms=[*one.forms[:at], form, *one.forms[at:]],
        spaces=[*one.spaces[:gap], True, *one.spaces[gap:]],
        tags=[*one.tags[:at], INSERTED, *one.tags[at:]],
    )


def capitalised(one: Written, at: int) -> Written:
    form = one.forms[at][0].upper() + one.forms[at][1:]
    return one._replace(forms=[*one.forms[:at], form, *one.forms[at + 1 :]])


def part(one: Written, first: int, stop: int) -> Written:
    spaces = [*one.spaces[first : stop - 1], True]
    return one._replace(forms=one.forms[first:stop], spaces=spaces, tags=one.tags[first:stop])


def unstopped(one: Written) -> Written:
    """Without a final full stop or exclamation mark, unless it has nothing else."""
    return part(one, 0, len(one.forms) - 1) if one.forms[1:][-1:] in (["."], ["!"]) else one
