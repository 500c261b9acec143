import pytest

from spacy_infctx.treebank import read_treebank


@pytest.fixture(scope="module")
def read(tmp_path_factory):
    """Read text or bytes as a file whose name says nothing of its format."""
    path = tmp_path_factory.mktemp("a folder") / "my data.txt"

    def read(content, **options):
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return read_treebank(path, **options)

    return read
