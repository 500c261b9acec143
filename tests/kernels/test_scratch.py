from concurrent.futures import ThreadPoolExecutor
from itertools import islice

from spacy_infctx.kernels.scratch import PerThread


def test_each_thread_allocates_its_own_scratch_once():
    pool = PerThread()
    own = pool.get(bytearray, 2)
    with ThreadPoolExecutor(1) as threads:
        assert threads.submit(pool.get, bytearray, 2).result() is not own
    assert pool.get(bytearray, 2) is own
    assert PerThread().get(bytearray, 2) is not own


def test_scratch_that_has_grown_is_not_kept():
    pool = PerThread()
    tried = list(islice(pool.growing(bytearray, 2), 3))
    assert list(map(len, tried)) == [2, 8, 32]
    assert next(pool.growing(bytearray, 2)) is tried[0]
