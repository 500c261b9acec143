"""From words to the encoder's input: word pieces, in overlapping windows that fit it."""

import zlib
from collections.abc import Iterator, Sequence
from itertools import chain, groupby, pairwise
from typing import Any, NamedTuple

import numpy as np

from spacy_infctx.lexicon.plain import plain_forms

LONGEST = 400  # words. Arcs cost the square of the length, so longer sentences go in segments.
_MOST_PIECES = 16  # of one word: its first and last, as the middle of a URL says little
_ENDINGS = (1, 2, 3, 4)


class Segment(NamedTuple):
    """A sentence, or a part of one that has more than LONGEST words."""

    first: int  # its first word, counted over all the sentences that were given
    offset: int  # the same, counted within its sentence
    pieces: np.ndarray  # int64 [piece]: ids in the encoder's vocabulary
    sizes: np.ndarray  # int64 [word]: how many pieces it has, at least 1
    spelling: np.ndarray  # int64 [word, feature]: hashes, of which the first is the whole form's

    @property
    def span(self) -> slice:
        return slice(self.first, self.first + len(self.sizes))


class Inputs(NamedTuple):
    """A batch of segments as arrays. Their words, and their pieces, lie end to end."""

    windows: np.ndarray  # int64 [window, place]: piece ids between special tokens, padded
    is_filled: np.ndarray  # bool [window, place]
    places: np.ndarray  # int64 [piece]: where it has most context, in the flattened windows
    sizes: np.ndarray  # as in `Segment`
    spelling: np.ndarray
    is_word: np.ndarray  # bool [segment, place]


class PieceTokenizer:
    """Wraps a `tokenizers.Tokenizer`. `window` is the most tokens that the encoder takes."""

    def __init__(self, tokenizer: Any, window: int, pad: int, unknown: int) -> None:
        self.tokenizer, self.window, self.pad, self.unknown = tokenizer, window, pad, unknown
        tokenizer.no_padding()
        tokenizer.no_truncation()
        tokenizer.encode_special_tokens = True  # "<s>" in a text is a word like any other
        sample = tokenizer.encode("a")
        own = [place for place, owner in enumerate(sample.sequence_ids) if owner is not None]
        self._before, self._after = sample.ids[: own[0]], sample.ids[own[-1] + 1 :]
        self._room = window - len(self._before) - len(self._after)

    def segments(self, sentences: Sequence[Sequence[str]]) -> list[Segment]:
        """The sentences in order, with each long one cut into segments of equal length."""
        forms = list(dict.fromkeys(chain.from_iterable(sentences)))
        known = {
            form: (self._pieces(plain), _spelling_hashes(plain))
            for form, plain in zip(forms, plain_forms(forms), strict=True)
        }
        segments, first = [], 0
        for words in sentences:
            count = -(-len(words) // LONGEST)
            for start, end in pairwise(len(words) * n // count for n in range(count + 1)):
                pieces, spelling = zip(*map(known.__getitem__, words[start:end]), strict=True)
                arrays = list(chain.from_iterable(pieces)), list(map(len, pieces)), spelling
                ids, sizes, hashes = (np.array(each, np.int64) for each in arrays)
                segments.append(Segment(first + start, start, ids, sizes, hashes))
            first += len(words)
        return segments

    def _pieces(self, word: str) -> list[int]:
        # Byte-level vocabularies mark the start of a word by the space before it.
        ids = self.tokenizer.encode(f" {_encodable(word)}", add_special_tokens=False).ids
        is_punctuation = not any(map(str.isalnum, word))
        if is_punctuation and len(ids) > 1 and not self.tokenizer.decode(ids[:1], False).strip():
            del ids[0]  # a lone space, which running text seldom has before a comma or a stop
        del ids[_MOST_PIECES // 2 : -_MOST_PIECES // 2]
        return ids or [self.unknown]

    def inputs(self, segments: Sequence[Segment]) -> Inputs:
        rows: list[list[int]] = []
        row_of, column_of = [], []
        for segment in segments:
            for start, own in _windows(len(segment.pieces), self._room):
                row_of += [len(rows)] * len(own)
                column_of += [len(self._before) + piece - start for piece in own]
                pieces = segment.pieces[start : start + self._room].tolist()
                rows.append([*self._before, *pieces, *self._after])
        is_filled = _mask(list(map(len, rows)))
        windows = np.full(is_filled.shape, self.pad, np.int64)
        windows[is_filled] = list(chain.from_iterable(rows))
        rows_and_columns = np.array(row_of, np.int64), np.array(column_of, np.int64)
        return Inputs(
            windows,
            is_filled,
            np.ravel_multi_index(rows_and_columns, windows.shape),
            np.concatenate([segment.sizes for segment in segments]),
            np.concatenate([segment.spelling for segment in segments]),
            _mask([len(segment.sizes) for segment in segments]),
        )


def length_batches(
    segments: Sequence[Segment], most_pieces: int, rng: np.random.Generator | None = None
) -> list[list[Segment]]:
    """Batches of segments of like length, each with up to `most_pieces` once it is padded.

    With `rng`, the batches and their order differ from call to call.
    """
    lengths = np.array([len(segment.pieces) for segment in segments])
    keys = lengths if rng is None else lengths + rng.uniform(0, 2, len(lengths))
    batches: list[list[Segment]] = []
    longest = 0
    for number in np.argsort(keys, kind="stable").tolist():
        longest = max(longest, lengths[number])
        if not batches or (len(batches[-1]) + 1) * longest > most_pieces:
            batches.append([])
        batches[-1].append(segments[number])
    return batches if rng is None else [batches[n] for n in rng.permutation(len(batches))]


def _windows(size: int, room: int) -> Iterator[tuple[int, range]]:
    """Each window's first piece, and the pieces that lie nearer its middle than any other's."""
    starts = [*range(0, size - room, max(room // 2, 1)), max(size - room, 0)]
    cuts = [(start + later + room) // 2 for start, later in pairwise(starts)]
    return zip(starts, map(range, [0, *cuts], [*cuts, size]), strict=True)


def _mask(lengths: list[int]) -> np.ndarray:
    return np.arange(max(lengths)) < np.array(lengths)[:, None]


def _spelling_hashes(word: str) -> list[int]:
    lower = _encodable(word).lower()
    classes = (
        "X" if char.isupper() else "x" if char.isalpha() else "9" if char.isdigit() else char
        for char in _encodable(word)
    )
    shape = "".join(name for name, _ in groupby(classes))[:6]
    features = lower, shape, *(lower[-size:] for size in _ENDINGS)
    return [zlib.crc32(f"{n} {text}".encode()) for n, text in enumerate(features)]


def _encodable(word: str) -> str:
    """The word without lone surrogates, which UTF-8 cannot hold."""
    return word.encode(errors="replace").decode()
