"""Compiling and the cache, on a few tiny kernels in a package that each test writes."""

import gc
import importlib
import os
import shutil
import subprocess
import sys
import threading
from collections import namedtuple

import numba
import numpy as np
import pytest

from spacy_infctx.kernels import cache, folders, jit, processor
from spacy_infctx.kernels.collector import collector_paused
from spacy_infctx.kernels.fingerprint import environment_digest, function_digest, type_name

HELPER = """
from spacy_infctx.kernels.jit import inline
STEP = 1
@inline
def step(number):
    return number + STEP
"""
KERNEL = """
from spacy_infctx.kernels.jit import kernel, kernel_typed_once
{imports}
def plain(numbers, index):
    return {call}(numbers[index])
run, run_typed_once = kernel(plain), kernel_typed_once(plain)
"""
NUMBERS = np.arange(3)


@pytest.fixture
def load(tmp_path, monkeypatch):
    """Import the package anew, from a new place, as another process would."""
    monkeypatch.setattr(numba.config, "CACHE_DIR", str(tmp_path / "cache"))
    monkeypatch.setattr(sys, "dont_write_bytecode", True)

    def forget():
        for name in [name for name in sys.modules if name.partition(".")[0] == "tiny"]:
            del sys.modules[name]

    def load(helper=HELPER, imports="from tiny.helper import step", call="step"):
        forget()
        root = tmp_path / f"install{len(list(tmp_path.iterdir()))}"
        (root / "tiny").mkdir(parents=True)
        (root / "tiny/__init__.py").write_text("from tiny.helper import step")
        (root / "tiny/helper.py").write_text(helper)
        (root / "tiny/main.py").write_text(KERNEL.format(imports=imports, call=call))
        monkeypatch.syspath_prepend(root)
        return importlib.import_module("tiny.main")

    yield load
    forget()


def was_loaded(module):
    assert module.run(NUMBERS, 1) == 2
    return bool(module.run.stats.cache_hits)


@pytest.mark.parametrize(
    ("imports", "call"),
    [
        ("from tiny.helper import step", "step"),
        ("from .helper import (step as other,)", "other"),
        ("from . import helper", "helper.step"),
        ("from tiny import step", "step"),
        ("from tiny.helper import *", "step"),
        ("import tiny.helper", "tiny.helper.step"),
        ("import os, tiny.helper as other", "other.step"),
        ("import importlib\nother = importlib.import_module('tiny.helper')", "other.step"),
    ],
)
def test_the_fingerprint_follows_every_form_of_import(load, imports, call):
    def fingerprint(helper):
        return function_digest(load(helper, imports, call).plain)

    first = fingerprint(HELPER)
    assert fingerprint(f"# moved down\n{HELPER}\ndef unrelated(): pass") == first
    assert fingerprint(HELPER.replace("STEP = 1", "STEP = 2")) != first
    assert fingerprint(HELPER.replace("+", "-")) != first


def test_named_tuples_differ_by_the_order_of_their_fields():
    kinds = [namedtuple("Pair", fields)(1, 2) for fields in ("a b", "b a")]
    assert len({type_name(numba.typeof((kind, 1.0))) for kind in kinds}) == 2


@pytest.mark.parametrize(("name", "value"), [("BOUNDSCHECK", 0), ("CPU_NAME", "other")])
def test_settings_that_change_the_code_have_their_own_files(monkeypatch, name, value):
    before = environment_digest(processor.targets()[0])
    monkeypatch.setattr(numba.config, name, value)
    assert environment_digest(processor.targets()[0]) != before


def test_the_cache_goes_by_content_and_repairs_itself(load, tmp_path):
    assert not was_loaded(load())
    assert was_loaded(load())
    [file] = (tmp_path / "cache").rglob("*.nbc")
    whole = file.read_bytes()
    for damaged in b"", whole[:-9], whole[:999] + bytes(99) + whole[1098:]:
        file.write_bytes(damaged)
        assert not was_loaded(load())
        assert was_loaded(load())
    assert load(HELPER.replace("STEP = 1", "STEP = 5")).run(NUMBERS, 1) == 6


def pretend_host(monkeypatch, model, level):
    """Make this a processor of another model, with the features of its `level` lowest levels."""
    names = " ".join(list(processor._LEVELS["x86_64"].values())[:level]).split()
    features = ",".join(["+sse2", *(f"+{name}" for name in names)])
    monkeypatch.setattr(processor, "_host", lambda: ("x86_64", model, features))


on_x86 = pytest.mark.skipif(
    processor.Target("x86-64-v3") not in processor.targets(), reason="needs x86-64-v3"
)


@on_x86
def test_code_serves_any_model_of_its_level_or_a_higher_one(load, monkeypatch):
    for model, level, is_cached in ("a", 2, False), ("b", 2, True), ("c", 3, True), ("b", 1, False):
        pretend_host(monkeypatch, model, level)
        assert was_loaded(load()) == is_cached


@on_x86
def test_code_has_only_its_levels_instructions_and_others_code_is_as_before(load, monkeypatch):
    def add(numbers):
        for at in range(len(numbers)):
            numbers[at] += 1.5

    def has_avx(function):
        function(np.zeros(99))
        [compiled] = function.overloads.values()
        # vzeroupper, which follows any use of AVX's wide registers.
        return b"\xc5\xf8\x77" in compiled.library._get_compiled_object()

    pretend_host(monkeypatch, "a", 3)
    assert has_avx(jit.kernel(add))
    pretend_host(monkeypatch, "a", 1)
    assert not has_avx(jit.kernel(add))
    assert has_avx(numba.njit(add))


@pytest.mark.parametrize(
    ("level", "portable"),
    [(1, ["x86-64"]), (2, ["x86-64", "x86-64-v2"]), (4, ["x86-64", "x86-64-v3", "x86-64-v4"])],
)
def test_the_levels_for_other_machines_begin_with_the_lowest(monkeypatch, level, portable):
    pretend_host(monkeypatch, "a", level)
    assert [target.name for target in processor.portable_targets()] == portable


def test_arm_has_one_level_and_a_users_choice_wins(monkeypatch):
    monkeypatch.setattr(processor, "_host", lambda: ("aarch64", "neoverse-n1", "+neon"))
    assert processor.portable_targets() == processor.targets()[:1] == [("generic", "")]
    monkeypatch.setattr(numba.config, "CPU_NAME", "cortex-a72")
    assert processor.targets() == [("cortex-a72", "+neon")]


def test_every_folder_is_read_even_if_none_can_be_written(load, tmp_path, monkeypatch):
    assert not was_loaded(load())
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path / "home"))
    shutil.move(tmp_path / "cache/spacy-infctx", folders.user_cache() / "kernels")
    monkeypatch.setattr(cache, "writable_folder", lambda chosen: None)
    assert was_loaded(load())
    assert load(HELPER.replace("STEP = 1", "STEP = 5")).run(NUMBERS, 1) == 6


def test_without_numbas_internals_its_public_cache_serves(load, tmp_path, monkeypatch):
    monkeypatch.setattr(cache, "_RESULT", None)
    assert not was_loaded(load())
    assert list((tmp_path / "cache").rglob("*.nbi"))


def test_a_kernel_typed_once_is_not_typed_again(load, monkeypatch):
    assert load().run_typed_once(NUMBERS, 1) == 2
    monkeypatch.setattr(cache, "_say_once_why_we_wait", None)  # this one must come from the cache
    run = load().run_typed_once
    assert run(NUMBERS, 1) == 2
    monkeypatch.setattr(numba, "typeof", None)
    assert run(NUMBERS + 4, 2) == 7


def test_tuples_are_typed_as_numba_types_them():
    pair = namedtuple("Pair", "a b")
    value = pair(pair(NUMBERS, NUMBERS), (1, 2.0, (), (3, 4), pair(True, None)))
    assert jit._type_of(value) == numba.typeof(value)


def run_with(script, module, tmp_path, **settings):
    paths = [os.path.dirname(os.path.dirname(module.__file__)), *sys.path]
    env = {"PYTHONPATH": os.pathsep.join(paths), "NUMBA_CACHE_DIR": str(tmp_path / "cache")}
    command = [sys.executable, "-W", "error", "-c", script]
    env = os.environ | env | settings
    done = subprocess.run(command, env=env, capture_output=True, text=True, check=False)
    assert done.returncode == 0, done.stderr
    return done.stdout.split()


def test_bounds_checks_do_not_reuse_unchecked_code(load, tmp_path):
    module = load()
    module.run(NUMBERS, 1)
    script = """
import numpy as np
from tiny.main import run, run_typed_once
print(run_typed_once(np.arange(3), 0))
for function, numbers in (run, np.arange(3)), (run_typed_once, np.ones(9)):
    try:
        function(numbers, 3)
    except (IndexError, TypeError) as error:
        print(type(error).__name__)
"""
    printed = run_with(script, module, tmp_path, NUMBA_BOUNDSCHECK="1")
    assert printed == ["1", "IndexError", "TypeError"]


def test_kernels_run_when_numba_has_moved_its_internals(load, tmp_path):
    script = """
import numba, numpy as np
from numba.core import caching, codegen, compiler, cpu
moved = [(caching, "NullCache"), (codegen, "JITCodeLibrary"), (compiler, "CompileResult")]
moved += [(cpu, "CPUTargetOptions")]
moved = [(module, name, vars(module).pop(name)) for module, name in moved]
from spacy_infctx.kernels.compiler import KERNEL_OPTIONS
from tiny.main import run_typed_once
for module, name, value in moved:  # numba itself would know the new names
    setattr(module, name, value)
print(run_typed_once(np.arange(3), 1), *KERNEL_OPTIONS)
"""
    assert run_with(script, load(), tmp_path) == ["2", "nogil", "error_model"]


def test_without_the_jit_arithmetic_is_the_same(load, tmp_path):
    helper = """
import numpy as np
from spacy_infctx.kernels.jit import inline, int64, prefetch
@inline
def step(number):
    return int64(np.uint64(-number * number << 8) * np.uint64(0x9E3779B97F4A7C15))
"""
    module = load(helper)
    expected = module.run(np.array([2**31 - 1], np.int32), 0)
    script = "import numpy as np, tiny.main as m; print(m.run(np.array([2**31 - 1], np.int32), 0))"
    assert run_with(script, module, tmp_path, NUMBA_DISABLE_JIT="1") == [str(expected)]


def test_a_pause_that_starts_as_another_ends_leaves_the_collector_on(monkeypatch):
    first = collector_paused()
    first.__enter__()
    is_enabled = gc.isenabled

    def then_the_first_ends():
        answer = is_enabled()
        other = threading.Thread(target=first.__exit__, args=(None, None, None))
        other.start()
        other.join()
        return answer

    with monkeypatch.context() as patch:
        patch.setattr(gc, "isenabled", then_the_first_ends)
        with collector_paused():
            pass
    assert gc.isenabled()
