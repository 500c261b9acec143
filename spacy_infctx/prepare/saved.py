"""Finding a saved pipeline, without loading it."""

from pathlib import Path
from typing import NamedTuple

from spacy.util import get_package_path, is_package, load_config
from thinc.api import Config

from spacy_infctx.errors import ModelError


class SavedPipeline(NamedTuple):
    folder: Path
    config: Config

    def names_of(self, factory: str) -> list[str]:
        """The components that this factory made, whether or not they are enabled."""
        blocks = self.config.get("components", {})
        return [name for name, block in blocks.items() if block.get("factory") == factory]


def find_pipeline(pipeline: str | Path) -> SavedPipeline:
    """The folder and config of a pipeline, given its folder or its installed package's name."""
    name, path = str(pipeline), Path(pipeline, "config.cfg")
    if not Path(pipeline).is_dir() and name.isidentifier() and is_package(name):
        path = next(get_package_path(name).glob("*/config.cfg"), path)
    if not path.is_file():
        best = Path(pipeline, "model-best")
        advice = f"Did you mean {best}?" if best.is_dir() else "`infctx train` makes one."
        raise ModelError(
            f"{name} is not a saved spaCy pipeline: neither a pipeline's folder nor the name of "
            f"an installed one. {advice}"
        )
    try:
        config = load_config(path)
    except Exception as error:  # the parser has errors of many kinds
        raise ModelError(f"{path} is damaged: {str(error).strip()}") from error
    if "lang" not in config.get("nlp", {}):
        raise ModelError(f"{path} is damaged, or is not the config of a spaCy pipeline.")
    return SavedPipeline(path.parent, config)
