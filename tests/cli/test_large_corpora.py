import subprocess
import sys
import time
from concurrent.futures import Future
from types import SimpleNamespace
from unittest.mock import Mock

import pytest
import spacy

from spacy_infctx.cli.annotate import run, workers
from spacy_infctx.cli.annotate.annotator import Annotator, Options
from spacy_infctx.cli.annotate.shards import ShardFolder
from spacy_infctx.cli.annotate.workers import SHARDS_PER_WORKER, in_order
from spacy_infctx.errors import InfctxError

SMALL = ("--shard-size", 300)


def joined(folder):
    return b"".join(file.read_bytes() for file in sorted(folder.iterdir()))


def test_files_and_folders_are_read_in_order(infctx, tagger, tmp_path):
    (tmp_path / "texts").mkdir()
    for name in ["texts/b.txt", "texts/a.txt", "texts/README.md", "texts/.DS_Store", "z.txt"]:
        (tmp_path / name).write_text(name)
    records = infctx.records(tagger, tmp_path / "z.txt", tmp_path / "texts", "-", stdin="sidst")
    assert [(record["file"], record["text"]) for record in records] == list(
        enumerate(["z.txt", "texts/a.txt", "texts/b.txt", "sidst"], 1)
    )


def test_jobs_change_no_byte_even_when_sampling(infctx, tagger, text_file):
    command = ("annotate", tagger, text_file, text_file, "--format", "jsonl")
    command += ("--set", "decoder=mcmc", "--set", "seed=3")
    assert infctx(*command, "--jobs", 2, *SMALL).stdout_bytes == infctx(*command).stdout_bytes


def test_a_rerun_does_only_the_missing_shards(infctx, tagger, text_file, tmp_path):
    command = ("annotate", tagger, text_file, *SMALL, "--output", tmp_path)
    infctx(*command)
    first, lost, *rest = sorted(tmp_path.iterdir())
    lost.unlink()
    inode = first.stat().st_ino
    assert f"Wrote 1 shards to {tmp_path}; {len(rest) + 1} were" in infctx(*command).stderr
    assert first.stat().st_ino == inode
    assert joined(tmp_path) == infctx("annotate", tagger, text_file).stdout_bytes


def test_shards_of_another_run_are_neither_reused_nor_lost(infctx, tagger, parser, tmp_path):
    options, text = ("--shard-size", 1, "--output", tmp_path), "Ja.\nNej.\n"
    infctx("annotate", tagger, *options, stdin=text)
    before = joined(tmp_path)
    for changed, new_text in [
        ([tagger], "Jo.\nNej.\n"),
        ([tagger], "Ja.\n"),
        ([parser], text),
        ([tagger, "--set", "decoder=pcfg"], text),
        ([tagger, "--format", "jsonl"], text),
    ]:
        assert "left alone" in infctx.error("annotate", *changed, *options, stdin=new_text)
        assert joined(tmp_path) == before


def test_mistakes(infctx, tagger, text_file):
    folder = text_file.parent
    assert "is a file" in infctx.error("annotate", tagger, text_file, "--output", text_file)
    assert "input folder" in infctx.error("annotate", tagger, folder, "--output", folder / "out")
    options = ("--jobs", 2, "--scheduler", "tcp://127.0.0.1:0")
    assert "not both" in infctx.error("annotate", tagger, text_file, *options)


def test_a_worker_with_another_release_refuses(tagger):
    packed = Annotator(spacy.load(tagger), Options()).pack()
    with pytest.raises(InfctxError, match="same release"):
        packed._replace(release="0.0.1").unpack()


def test_windows_gets_no_more_jobs_than_it_can_wait_for(monkeypatch):
    monkeypatch.setattr(workers, "sys", SimpleNamespace(platform="win32"))
    monkeypatch.setattr(workers, "ProcessPoolExecutor", pool := Mock())
    assert list(workers.in_processes(None, [], 64)) == []
    assert pool.call_args.args[0] == 61


@pytest.mark.parametrize(("platform", "keys"), [("win32", "Ctrl-Z and Enter"), ("linux", "Ctrl-D")])
def test_the_prompt_names_the_keys_that_end_the_input(infctx, tagger, monkeypatch, platform, keys):
    monkeypatch.setattr(run, "sys", SimpleNamespace(platform=platform))
    monkeypatch.setattr(run, "is_typed", lambda files: True)
    assert f"and {keys} to end" in infctx("annotate", tagger, stdin="").stderr


class Unfinished(Future):
    def result(self):
        return b""


def test_reading_stays_near_the_workers_and_a_fault_loses_no_earlier_shard():
    read, written = [], []

    def work():
        for number in range(50):
            read.append(number)
            yield number, []
        raise InfctxError("bad bytes")

    with pytest.raises(InfctxError, match="bad bytes"):
        for number, _ in in_order(work(), lambda shard: Unfinished(), lambda: 2):
            assert len(read) - len(written) <= 2 * SHARDS_PER_WORKER + 1
            written.append(number)
    assert written == read


@pytest.fixture
def cluster(tmp_path):
    """A client, and the processes of two workers by name. All listen on 127.0.0.1 alone."""
    distributed = pytest.importorskip("distributed")
    # Even with no dashboard, Dask serves HTTP, by default on every interface.
    local = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
    file = tmp_path / "scheduler.json"
    processes = {}

    def start(name, *arguments):
        command = [sys.executable, "-m", "dask", *arguments, *local, "--scheduler-file", file]
        processes[name] = subprocess.Popen(command, cwd=tmp_path)

    try:
        start("scheduler", "scheduler", "--port", "0")
        for name in ("first", "second"):
            options = ["--no-nanny", "--nthreads", "2", "--local-directory", tmp_path / name]
            start(name, "worker", "--name", name, *options)
        while not file.exists():
            assert processes["scheduler"].poll() is None
            time.sleep(0.1)
        with distributed.Client(scheduler_file=str(file), set_as_default=False) as client:
            client.wait_for_workers(2, timeout=120)
            yield client, processes
    finally:
        for process in processes.values():
            process.kill()
            process.wait()


def test_a_cluster_outlives_a_killed_worker(
    infctx, tagger, text_file, cluster, tmp_path, monkeypatch
):
    client, processes = cluster
    command = ("annotate", tagger, *[text_file] * 3, *SMALL)
    expected = infctx(*command).stdout_bytes
    command += ("--scheduler", client.scheduler.address)
    save, killed_at = ShardFolder.save, []

    def save_and_kill(folder, name, data):
        save(folder, name, data)
        if not killed_at and folder.written > 5 and len(client.get_events("infctx")) >= 2:
            processes["first"].kill()
            killed_at.append(folder.written)

    monkeypatch.setattr(ShardFolder, "save", save_and_kill)
    out = tmp_path / "shards"
    infctx(*command, "--output", out)
    assert joined(out) == expected
    assert killed_at[0] < len(list(out.iterdir())) / 2
    loaded_on = [event["worker"] for _, event in client.get_events("infctx")]
    assert len(loaded_on) == len(set(loaded_on)) == 2

    min(out.iterdir()).unlink()
    assert "Wrote 1 shards" in infctx(*command, "--output", out).stderr
    assert joined(out) == infctx(*command).stdout_bytes == expected
    assert not loaded_models(client)

    # A client that is ended by a signal cleans nothing up itself.
    command = ["annotate", tagger, "--scheduler", client.scheduler.address]
    with subprocess.Popen(
        [sys.executable, "-m", "spacy_infctx", *command], stdin=subprocess.PIPE
    ) as process:
        wait_until(lambda: loaded_models(client))
        process.terminate()
        process.wait()
    wait_until(lambda: not loaded_models(client))
    wait_until(
        lambda: (
            "infctx"
            not in client.run_on_scheduler(
                lambda dask_scheduler: str(
                    [*dask_scheduler.plugins, *dask_scheduler.worker_plugins]
                )
            )
        )
    )


def test_a_cluster_labels_text_for_a_student(
    infctx, tagger, dev_file, text_file, cluster, tmp_path
):
    options = "--lang", "da", "--text", text_file, "--teacher", tagger
    infctx("train", dev_file, tmp_path / "here", *options)
    infctx(
        "train", dev_file, tmp_path / "there", *options, "--scheduler", cluster[0].scheduler.address
    )
    assert len(cluster[0].get_events("infctx")) == 1
    here, there = (tmp_path / f"{name}-teaching" / "silver.conllu" for name in ("here", "there"))
    assert here.read_bytes() == there.read_bytes()


def loaded_models(client):
    plugins = client.run(lambda dask_worker: list(dask_worker.plugins)).values()
    return [name for names in plugins for name in names if name.startswith("infctx")]


def wait_until(condition):
    deadline = time.monotonic() + 120
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.1)
