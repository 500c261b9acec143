"""From the input files to standard output, or to a folder of shards."""

import sys
from collections.abc import Sequence
from contextlib import closing
from pathlib import Path

from spacy_infctx.cli.annotate.annotator import Annotator, Options
from spacy_infctx.cli.annotate.shards import ShardFolder, cut_shards
from spacy_infctx.cli.annotate.workers import Name, Results, Work, in_processes, in_this_process
from spacy_infctx.cli.loading import Settings, enable_components, load_pipeline
from spacy_infctx.cli.texts import STDIN, input_files, is_typed, read_texts
from spacy_infctx.console import progress_bar, say
from spacy_infctx.errors import InfctxError


def annotate(
    model: str,
    paths: Sequence[Path],
    options: Options,
    *,
    enable: Sequence[str] = (),
    output: Path | None,
    jobs: int,
    scheduler: str | None,
    shard_size: int,
    encoding: str | None,
    paragraphs: bool,
    settings: Settings,
    dictionary: Path | None = None,
) -> None:
    check_workers(jobs, scheduler)
    files = input_files(paths)
    if output is not None:
        check_apart(output, paths)
    nlp = enable_components(load_pipeline(model, settings, dictionary), enable, model)
    annotator = Annotator(nlp, options)
    if typed := is_typed(files):
        keys = "Ctrl-Z and Enter" if sys.platform == "win32" else "Ctrl-D"
        say(f"Type text to annotate, and {keys} to end.")
        jobs, shard_size = 1, 1
    shards = cut_shards(read_texts(files, encoding=encoding, paragraphs=paragraphs), shard_size)

    # A bar would only get in the way of results on the same screen.
    quiet = typed or (output is None and sys.stdout.isatty())
    with progress_bar("annotating", unit=" shards", disable=quiet) as bar:
        if output is None:
            with closing(run_shards(annotator, enumerate(shards), jobs, scheduler)) as results:
                for _, data in results:
                    _write_out(data)
                    bar.update()
            return
        folder = ShardFolder(output, annotator.fingerprint(), options.output_format)
        with closing(run_shards(annotator, folder.unfinished(shards), jobs, scheduler)) as named:
            for name, data in named:
                folder.save(name, data)
                bar.update()
    say(f"Wrote {folder.written:,} shards to {output}; {folder.skipped:,} were already there.")


def check_workers(jobs: int, scheduler: str | None, *, connect: bool = False) -> None:
    """With `connect`, also fail now if the scheduler cannot be reached."""
    if scheduler is not None and jobs != 1:
        raise InfctxError("Give --jobs or --scheduler, not both. A cluster has its own workers.")
    if scheduler is not None and connect:
        from spacy_infctx.cli.annotate.cluster import open_client

        open_client(scheduler).close()


def run_shards(
    annotator: Annotator, work: Work[Name], jobs: int, scheduler: str | None
) -> Results[Name]:
    if scheduler is not None:
        from spacy_infctx.cli.annotate.cluster import on_cluster

        return on_cluster(annotator.pack(), work, scheduler)
    if jobs > 1:
        return in_processes(annotator.pack(), work, jobs)
    return in_this_process(annotator, work)


def _write_out(data: bytes) -> None:
    # Under `python -u` the stream is raw, and may take only a part.
    rest = memoryview(data)
    while rest:
        rest = rest[sys.stdout.buffer.write(rest) :]
    sys.stdout.buffer.flush()


def check_apart(output: Path, paths: Sequence[Path]) -> None:
    for path in paths:
        if path != STDIN and path.is_dir() and output.resolve().is_relative_to(path.resolve()):
            raise InfctxError(
                f"{output} lies in the input folder {path}, so a second run would read it as "
                "text. Give a folder elsewhere."
            )
