import spacy

TEXT = "Hun købte <b>tre</b> æbler. Børnene leger."


def test_the_command_explains_what_the_pipeline_gives(infctx, parser, tagger, phrase_parser):
    for path in parser, tagger, phrase_parser:
        nlp = spacy.load(path)
        expected = nlp.pipeline[1][1].explain(nlp(TEXT))
        assert infctx("explain", path, TEXT).stdout == f"{expected}\n"
        assert "No model sees markup" in str(expected)


def test_settings_a_dictionary_and_a_page(infctx, parser, tmp_path):
    assert "A* made" in infctx("explain", parser, TEXT, "--set", "decoder=astar").stdout
    assert "acceptance rate" in infctx("explain", parser, TEXT, "--set", "decoder=mcmc").stdout
    words, page = tmp_path / "words.csv", tmp_path / "why.html"
    words.write_text("word,pos\nglorp,ADV\n")
    assert not infctx(
        "explain", parser, "Hun sover glorp.", "--dictionary", words, "--html", page
    ).stdout
    assert "says ADV" in page.read_text("utf-8")


def test_what_cannot_be_explained(infctx, parser, lm, tmp_path):
    assert "no words" in infctx("explain", parser, "").stdout
    assert "no tagger or parser" in infctx.error("explain", lm, TEXT)
    assert "is a folder" in infctx.error("explain", parser, TEXT, "--html", tmp_path)
    assert "encoding" in infctx.error("explain", parser, "k\udcf8b")


def test_a_corrected_model_keeps_its_counts(infctx, tagger, tmp_path):
    examples = tmp_path / "examples.txt"
    examples.write_text("Hun sover glorp{ADV}.\n")
    infctx("correct", tagger, examples, tmp_path / "out")

    def steps(path):
        nlp = spacy.load(path)
        word = nlp.pipeline[1][1].explain(nlp("Hun sover.")).sentences[0].words[0]
        return [(step.count, step.total) for step in word.label.backoffs[1].steps]

    assert steps(tmp_path / "out") == steps(tagger)
    assert all(steps(tagger)[-1])
