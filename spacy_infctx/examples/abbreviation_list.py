"""The package's lists of abbreviations."""

from spacy_infctx.examples import shipped_file


def shipped_abbreviations(lang: str | None) -> dict[str, str]:
    """Each of a language's abbreviations without its stop, and the role that it is listed under."""
    file = shipped_file(lang, "abbreviations")
    roles, role = {}, ""
    for line in file.read_text("utf-8").splitlines() if file else ():
        for entry in line.partition("#")[0].split():
            if entry.startswith("["):
                role = entry.strip("[]")
            else:
                roles[entry.removesuffix(".")] = role
    return roles
