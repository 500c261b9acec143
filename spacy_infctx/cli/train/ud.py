"""Fetching a Universal Dependencies treebank into the user's cache."""

import os
import re
import shutil
import subprocess
from pathlib import Path
from typing import NamedTuple

from spacy_infctx.cli.train.fetching.places import cache_folder, public, source_url
from spacy_infctx.console import say
from spacy_infctx.errors import InfctxError
from spacy_infctx.storage.atomic import replacing

PREFIX = "ud:"
RELEASE = "r2.18"  # unless another is asked for
NOT_STATED = "not stated"  # in place of a licence
_DEFAULT_SOURCE = "https://github.com/UniversalDependencies"
_NAME = re.compile(r"(?:UD_)?([A-Za-z][A-Za-z0-9_-]{0,99})")
_RELEASE = re.compile(r"r?([0-9]{1,2}\.[0-9]{1,2})")
_ORIGIN_FILE = "infctx-origin.txt"  # the URL that the clone came from
_LISTING = "https://universaldependencies.org lists the treebanks"

_GIT_SETTINGS = (
    "advice.detachedHead=false",
    "core.autocrlf=false",
    "core.symlinks=false",  # a treebank's files cannot point at the user's own
    "http.lowSpeedLimit=1",  # with the next, give up on a connection that stalls for a minute
    "http.lowSpeedTime=60",
)
# GitHub answers a request for a repository that does not exist by asking for a password.
_NOT_FOUND = re.compile(
    r"not found|does not exist|not appear to be a git repository|could not read Username"
    r"|Authentication failed|terminal prompts disabled",
    re.IGNORECASE,
)


class Treebank(NamedTuple):
    name: str  # the repository's, such as UD_Danish-DDT
    folder: Path
    release: str = RELEASE  # the repository's tag

    def files(self, part: str) -> list[Path]:
        """A large treebank has several for one part, such as ru_syntagrus-ud-train-a.conllu."""
        return sorted(self.folder.glob(f"*-ud-{part}*.conllu"))

    def language(self) -> str:
        """spaCy's code for it. That is UD's, but for the two standards of Norwegian."""
        code = re.split("[_-]", self.files("train")[0].name)[0]
        if code == "no":
            return "nn" if "nynorsk" in self.name.lower() else "nb"
        return code

    def credit(self) -> dict[str, str]:
        """An entry for `sources` in a pipeline's meta."""
        readme = _text(self.folder, "README*")
        licence = _field(readme, "Licen[sc]e") or licence_in(self.folder)
        return {
            "name": self.name,
            "url": _text(self.folder, _ORIGIN_FILE).strip(),
            "release": self.release,
            "license": licence or NOT_STATED,
            "author": _field(readme, "Contributors"),
        }


def licence_in(folder: Path) -> str:
    """The first paragraph of the folder's LICENSE file, or "" if it has none."""
    return _opening(_text(folder, "LICEN[SC]E*"))


def _text(folder: Path, pattern: str) -> str:
    files = filter(Path.is_file, sorted(folder.glob(pattern)))
    return "\n".join(file.read_text("utf-8-sig", "replace") for file in files)


def fetch_treebank(argument: str) -> Treebank:
    """`argument` is ud:NAME[@RELEASE]. Only a whole clone with a train part enters the cache."""
    short, at, asked = argument.removeprefix(PREFIX).partition("@")
    match, number = _NAME.fullmatch(short), _RELEASE.fullmatch(asked if at else RELEASE)
    if match is None:
        raise InfctxError(
            f"{argument!r} is not a UD treebank's name, such as ud:Danish-DDT. {_LISTING}."
        )
    if number is None:
        raise InfctxError(f"{asked!r} is not a release of UD, as in ud:{short}@{RELEASE[1:]}.")
    name, release = f"UD_{match[1]}", f"r{number[1]}"
    treebank = Treebank(name, cache_folder("ud", release, name), release)
    if treebank.files("train"):
        say(f"Using {name} {release} from {treebank.folder}.")
        return treebank
    git = shutil.which("git")
    if git is None:
        raise InfctxError(
            f"Fetching {name} needs git, which is not installed or not on the PATH. Install it, "
            "or download the treebank yourself and give its train file."
        )
    url = f"{source_url('INFCTX_UD_SOURCE', _DEFAULT_SOURCE)}/{name}"
    say(f"Fetching {public(url)} at {release} into {treebank.folder}.")
    with replacing(treebank.folder) as draft:
        _clone(git, url, name, release, draft)
        if not Treebank(name, draft).files("train"):
            parts = ", ".join(sorted(file.name for file in draft.glob("*.conllu")))
            raise InfctxError(
                f"{name} has no train part in {release}: it has {parts or 'no CoNLL-U file'}. "
                f"Choose another; {_LISTING}."
            )
        (draft / _ORIGIN_FILE).write_text(f"{public(url)}\n", "utf-8")
    return treebank


def _clone(git: str, url: str, name: str, release: str, folder: Path) -> None:
    command = [git, "clone", "--quiet", "--depth", "1", "--branch", release]
    command += [f"--config={setting}" for setting in _GIT_SETTINGS]
    environment = os.environ | {"GIT_TERMINAL_PROMPT": "0", "LC_ALL": "C", "LANGUAGE": "C"}
    for variable in "GIT_DIR", "GIT_WORK_TREE", "GIT_INDEX_FILE":  # set when run from a git hook
        environment.pop(variable, None)
    done = subprocess.run(
        [*command, "--", url, folder],
        env=environment,
        stdin=subprocess.DEVNULL,
        capture_output=True,
        check=False,
    )
    if done.returncode == 0:
        return
    said = _printable(public(done.stderr.decode("utf-8", "replace")))
    if done.returncode < 0:
        problem = f"The clone of {name} was interrupted. Run the command again."
    elif f"{release} not found" in said:
        problem = f"{name} is not part of release {release}. Name another after an @."
    elif _NOT_FOUND.search(said):
        problem = f"There is no treebank at {public(url)}. Check its spelling; {_LISTING}."
    else:
        problem = (
            f"Cannot fetch {public(url)}. Check the network and run the command again, or set "
            "INFCTX_UD_SOURCE to a mirror."
        )
    raise InfctxError(f"{problem} git says: {said}" if said else problem)


def _field(readme: str, name: str) -> str:
    """From the machine-readable block, which ends a treebank's README."""
    values = re.findall(rf"^[ \t]*{name}:[ \t]*(\S.*)", readme, re.MULTILINE)
    return _printable(values[-1]) if values else ""


def _opening(text: str) -> str:
    return _printable(re.split(r"\n\s*\n", text.strip())[0])[:300]


def _printable(text: str) -> str:
    return "".join(filter(str.isprintable, " ".join(text.split())))
