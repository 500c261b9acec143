import gc
import gzip

import pytest

from spacy_infctx.errors import TreebankError
from spacy_infctx.treebank import is_docbin, read_treebank, treebank_files

pytestmark = pytest.mark.filterwarnings("error")


@pytest.fixture
def folder(tmp_path):
    folder = tmp_path / "my treebank"
    (folder / "part 2").mkdir(parents=True)
    (folder / ".git").mkdir()
    (folder / "a.ptb").write_text("one\tX\n")
    (folder / "part 2" / "b").write_bytes(gzip.compress(b"(S (X two))"))
    (folder / ".git" / "HEAD").write_text("ref: main")
    (folder / ".DS_Store").write_bytes(b"\0\0\0\1Bud1")
    (folder / "README.md").write_text("# A treebank\n\nIt has two sentences.\n")
    (folder / "LICENSE.txt").write_text("Use freely")
    return folder


def words(path):
    return [word for sentence in read_treebank(path) for word in sentence.words]


def test_a_folder_is_read_in_order_without_its_clutter(folder):
    assert treebank_files(folder) == [folder / "a.ptb", folder / "part 2" / "b"]
    assert words(str(folder)) == ["one", "two"]


@pytest.mark.parametrize(
    ("name", "content"),
    [
        ("notes.txt", b"These are some notes.\nThey are not tagged at all.\n"),
        ("empty.conllu", b""),
        ("paper.pdf", b"%PDF-1.4"),
        ("readme.txt", b"three\tX\n"),
    ],
)
def test_any_other_file_is_skipped_aloud(folder, name, content):
    (folder / name).write_bytes(content)
    with pytest.warns(UserWarning, match=f"Skipped .*{name}"):
        assert words(folder) == ["one", "two"]


def test_notes_that_pass_for_data_are_pointed_out(folder):
    (folder / "todo").write_text("fix this\n")
    with pytest.warns(UserWarning, match="todo shares no tag"):
        read_treebank(folder)


def test_a_faulty_file_stops_the_whole_folder(folder):
    (folder / "c.mrg").write_text("(S (X three)")
    with pytest.raises(TreebankError, match=r"c\.mrg, line 1"):
        read_treebank(folder)
    assert gc.isenabled()


def test_linked_folders_are_read_once(folder, tmp_path):
    (tmp_path / "more").mkdir()
    (tmp_path / "more" / "c").write_text("three\tX\n")
    (folder / "z").symlink_to(tmp_path / "more")
    (folder / "loop").symlink_to(folder)
    assert words(folder) == ["one", "two", "three"]


def test_nothing_to_read(tmp_path):
    with pytest.raises(TreebankError, match="holds no data files"):
        read_treebank(tmp_path)
    with pytest.raises(TreebankError, match="absent does not exist"):
        read_treebank(tmp_path / "absent")


def test_a_docbin_is_known_by_its_content(folder):
    from spacy.tokens import DocBin

    DocBin().to_disk(folder / "docs.conllu")
    (folder / "text.spacy").write_text("x\tX\n")
    assert [file.name for file in treebank_files(folder) if is_docbin(file)] == ["docs.conllu"]
    assert not is_docbin(folder)
    with pytest.raises(TreebankError, match="is a spaCy DocBin"):
        read_treebank(folder / "docs.conllu")


@pytest.mark.parametrize(
    ("part", "tokens", "has_pos"),
    [
        ("da_ud/dev.conllu", 10332, True),
        ("da_ddt/dev.conll", 10120, False),
        ("sv_talbanken/dev.conllu", 9797, True),
        ("sv_lines/dev.conllu", 16462, True),
        ("hu_szeged/dev.conllu", 11418, True),
        ("en_ewt/dev.conllu", 25147, True),
        ("en_wsj/dev", 9626, False),
        ("en_gum/dev.ptb", 28119, False),
    ],
)
def test_real_corpora(corpora, part, tokens, has_pos):
    sentences = read_treebank(corpora / part, trees=True)
    assert sum(len(sentence.words) for sentence in sentences) == tokens
    assert {bool(sentence.pos) for sentence in sentences} == {has_pos}
    assert all(sentence.tree.leaves() == sentence.words for sentence in sentences)
    assert len({label for each in sentences for label, _, _ in each.tree.brackets()}) < 30
