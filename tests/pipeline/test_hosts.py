"""Batches, processes, threads and long streams."""

import gc
import multiprocessing
import sys
import tracemalloc
from concurrent.futures import ThreadPoolExecutor

import pytest
import spacy


@pytest.fixture(scope="module")
def texts(sentences):
    return [" ".join(sentence.words[::-1] + sentence.words) for sentence in sentences[:12]]


@pytest.mark.parametrize("factory", ["infctx_tagger", "infctx_parser"])
@pytest.mark.parametrize("decoder", ["marginal", "astar", "mcmc", "pcfg"])
def test_batch_size_and_order_change_nothing(trained, annotations, texts, factory, decoder):
    nlp = trained(factory, decoder=decoder)
    alone = [annotations(nlp(text)) for text in texts]
    assert list(map(annotations, nlp.pipe(texts[::-1], batch_size=5)))[::-1] == alone


@pytest.mark.filterwarnings("ignore:.*fork:DeprecationWarning")
@pytest.mark.parametrize("method", ["fork", "spawn"])
def test_processes_after_the_parent_has_tagged(trained, annotations, texts, monkeypatch, method):
    if method not in multiprocessing.get_all_start_methods():
        pytest.skip(f"this system cannot {method}")
    nlp = trained("infctx_tagger", "infctx_parser", n_threads=2)
    nlp.add_pipe("infctx_lm", source=trained("infctx_lm"))
    expected = list(map(annotations, nlp.pipe(texts)))
    monkeypatch.setattr(spacy.language, "mp", multiprocessing.get_context(method))
    assert list(map(annotations, nlp.pipe(texts, n_process=2, batch_size=3))) == expected


def test_threads_share_a_pipeline(everything, annotations, texts):
    expected = list(map(annotations, everything.pipe(texts)))

    def run(batch_size):
        return list(map(annotations, everything.pipe(texts, batch_size=batch_size)))

    with ThreadPoolExecutor(4) as pool:
        assert list(pool.map(run, range(1, 9))) == [expected] * 8


def test_ever_new_words_leave_nothing_behind(trained, annotations, monkeypatch):
    monkeypatch.setattr("spacy_infctx.lexicon.kinds._MOST_CACHED", 50)
    nlp = trained("infctx_tagger", "infctx_lm")

    def memory_after(rounds):
        for number in rounds:
            # spaCy's own vocabulary grows unless it is used in a memory zone.
            with nlp.memory_zone():
                words = ([f"ord{number}x{i}y{j}" for j in range(10)] for i in range(40))
                for doc in nlp.pipe(spacy.tokens.Doc(nlp.vocab, some) for some in words):
                    assert annotations(doc)[2] > 1
        # The interpreter keeps a bounded number of the attribute names that numba looks up.
        getattr(sys, "_clear_internal_caches", sys._clear_type_cache)()
        gc.collect()
        ours = tracemalloc.Filter(True, "*spacy_infctx*")
        return sum(trace.size for trace in tracemalloc.take_snapshot().filter_traces([ours]).traces)

    annotations(nlp("Kernels are compiled on first use."))
    tracemalloc.start()
    try:
        early, late = memory_after([1, 2]), memory_after(range(3, 9))
    finally:
        tracemalloc.stop()
    assert late - early < 2400 * 10  # ten bytes for each new word


def test_an_interrupted_training_keeps_the_earlier_model(trained, sentences):
    component = trained("infctx_tagger").get_pipe("infctx_tagger")
    earlier = component.model

    def interrupt(stage, done, total):
        raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        component.fit(sentences, progress=interrupt)
    assert component.model is earlier
