"""Annotating shards on Dask distributed. Only the client reads and writes files."""

import asyncio
import threading
import uuid
from concurrent.futures import CancelledError
from contextlib import suppress
from typing import Any, cast

from spacy_infctx.cli.annotate.annotator import Annotator, PackedAnnotator
from spacy_infctx.cli.annotate.shards import Shard
from spacy_infctx.cli.annotate.workers import Name, Results, Work, in_order
from spacy_infctx.console import say
from spacy_infctx.errors import InfctxError

try:
    from distributed import Client, KilledWorker, SchedulerPlugin, WorkerPlugin, get_worker
except ImportError as error:
    raise InfctxError(
        '--scheduler needs the dask extra. In the spacy-infctx folder: pip install ".[dask]"'
    ) from error

_RERUN = "With --output, running the command again keeps the finished shards."


class _Model(WorkerPlugin):
    """The scheduler gives this to every worker, those that join or restart later included."""

    def __init__(self, packed: PackedAnnotator) -> None:
        self.packed = packed
        self.annotator: Annotator | None = None

    def setup(self, worker: Any) -> None:
        # Loading waits for the first shard, as it would stop the worker's heartbeat here.
        self.lock = threading.Lock()

    def teardown(self, worker: Any) -> None:
        self.annotator = None

    def annotate(self, shard: Shard) -> bytes:
        with self.lock:
            if self.annotator is None:
                self.annotator = self.packed.unpack()
                get_worker().log_event("infctx", {"action": "loaded the model"})
            return self.annotator(shard)


class _Unloader(SchedulerPlugin):
    """Takes a client's model off the workers when the client has gone, even if it was killed."""

    def __init__(self, client: str, plugin: str) -> None:
        self.client = client
        self.plugin = plugin
        self.name = f"{plugin}-unloader"

    def remove_client(self, scheduler: Any, client: str) -> None:
        if client == self.client:
            self._task = asyncio.ensure_future(self._unload(scheduler))

    async def _unload(self, scheduler: Any) -> None:
        try:
            if self.plugin in scheduler.worker_plugins:
                await scheduler.unregister_worker_plugin(None, self.plugin)
        finally:
            scheduler.remove_plugin(self.name)


def _annotate(plugin: str, shard: Shard) -> bytes:
    return cast(_Model, get_worker().plugins[plugin]).annotate(shard)


def open_client(address: str) -> Client:
    try:
        return Client(address, set_as_default=False)
    except (OSError, ValueError, TypeError) as error:
        raise InfctxError(f"Cannot reach a Dask scheduler at {address}: {error}") from error


def on_cluster(packed: PackedAnnotator, work: Work[Name], address: str) -> Results[Name]:
    client = open_client(address)
    plugin = f"infctx-{uuid.uuid4().hex}"

    def submit(shard: Shard) -> Any:
        return client.submit(_annotate, plugin, shard, pure=False)

    try:
        if not client.nthreads():
            say(f"Waiting for a worker to join {address}.")
        try:
            client.register_plugin(_Unloader(client.id, plugin))
            client.register_plugin(_Model(packed), name=plugin)
        except Exception as error:  # Dask passes on a worker's failure as a bare Exception
            raise _not_set_up(address, error) from error
        yield from in_order(work, submit, lambda: len(client.nthreads()))
    except KilledWorker as error:
        raise InfctxError(
            f"Several workers died on one shard, perhaps for lack of memory. {_RERUN}"
        ) from error
    except (OSError, CancelledError) as error:
        raise InfctxError(f"Lost the Dask scheduler at {address}. {_RERUN}") from error
    except (ImportError, RuntimeError) as error:
        raise _not_set_up(address, error) from error
    finally:
        with suppress(Exception):
            client.unregister_worker_plugin(plugin)
        client.close()


def _not_set_up(address: str, error: Exception) -> InfctxError:
    return InfctxError(
        f"The cluster at {address} could not run the work. Its scheduler and workers all need "
        f"spacy-infctx, and the same Python and Dask as this command. Dask says: {error}".strip()
    )
