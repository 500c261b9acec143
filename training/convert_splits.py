"""project.yml's `convert` step: find a treebank's train and dev parts and save them as .spacy."""

import argparse
import hashlib
import re
from importlib.metadata import version
from pathlib import Path

from spacy_infctx.cli.convert import convert
from spacy_infctx.cli.running import plain_errors
from spacy_infctx.errors import InfctxError
from spacy_infctx.lexicon.wordlist.lookups import has_lookups
from spacy_infctx.starter import starter_folder
from spacy_infctx.treebank import treebank_files

AUTO = "auto"


def find_folder(treebank: str, lang: str) -> Path:
    if treebank == "starter":
        return starter_folder(lang)
    for folder in (Path(treebank).expanduser(), Path("assets", treebank)):
        if folder.is_dir():
            return folder
    raise InfctxError(
        f"The treebank {treebank} is not a folder, here or in assets/. `spacy project assets` "
        "fetches the UD treebanks. For single files, set vars.train and vars.dev."
    )


def find_split(folder: Path, split: str) -> Path:
    """The file or folder with the split's name as a word: train.tsv, da_ddt-ud-train.conllu."""
    found = [
        path
        for path in sorted(folder.iterdir())
        if split in re.split(r"[-_. ]", path.name.lower()) and not path.name.startswith(".")
    ]
    # A UD treebank may keep the raw text of a split beside it.
    found = [path for path in found if path.suffix == ".conllu"] or found
    if len(found) != 1:
        names = ", ".join(path.name for path in found) or "none"
        raise InfctxError(
            f"{folder} should hold one file or folder with {split!r} in its name, but has "
            f"{names}. Name the right one in vars.{split}."
        )
    return found[0]


def find_splits(treebank: str, lang: str, given: dict[str, str]) -> dict[str, Path]:
    missing = [split for split, path in given.items() if path == AUTO]
    if len(missing) == 1 and treebank == "starter":
        raise InfctxError(
            f"Set vars.{missing[0]} too, so that your data is not mixed with the starter data."
        )
    return {
        split: find_split(find_folder(treebank, lang), split)
        if path == AUTO
        else Path(path).expanduser()
        for split, path in given.items()
    }


def describe_lexicon(lexicon: str, lang: str) -> str:
    """Text that changes when the word list does, since `deps` can name only what always exists."""
    if lexicon in (AUTO, "lookups"):
        return f"lookups {version('spacy-lookups-data')}" if has_lookups(lang) else "none"
    if lexicon == "none":
        return lexicon
    if not Path(lexicon).exists():
        raise InfctxError(f"vars.lexicon must be auto, lookups, none or a file, not {lexicon!r}.")
    return digest(lexicon)


def digest(path: str) -> str:
    files = treebank_files(path)
    return " ".join(hashlib.sha256(file.read_bytes()).hexdigest() for file in files)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("treebank", help='"starter", a folder, or the name of one in assets/')
    parser.add_argument("out", type=Path, help="the folder for train.spacy and dev.spacy")
    parser.add_argument("--lang", required=True)
    parser.add_argument("--task", choices=["tag", "parse"], default="tag")
    parser.add_argument("--tags", choices=[AUTO, "upos", "xpos"], default=AUTO)
    for option in ("--train", "--dev", "--encoding", "--lexicon", "--examples"):
        parser.add_argument(option, default=AUTO)
    parser.add_argument("--silver", default="none")
    args = parser.parse_args()
    with plain_errors():
        given = {"train": args.train, "dev": args.dev}
        for split, path in find_splits(args.treebank, args.lang, given).items():
            convert(
                path,
                args.out / f"{split}.spacy",
                lang=args.lang,
                task=args.task,
                tags=None if args.tags == AUTO else args.tags,
                encoding=None if args.encoding == AUTO else args.encoding,
            )
        lexicon = describe_lexicon(args.lexicon, args.lang)
        silver = args.silver if args.silver == "none" else digest(args.silver)
        examples = args.examples if args.examples in (AUTO, "none") else digest(args.examples)
        resources = f"lexicon: {lexicon}\nsilver: {silver}\nexamples: {examples}\n"
        (args.out / "resources.txt").write_text(resources)


if __name__ == "__main__":
    main()
