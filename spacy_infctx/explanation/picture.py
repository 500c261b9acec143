"""A sentence's tree as SVG."""

from markupsafe import Markup

from spacy_infctx.explanation.layout import printable, probability, short
from spacy_infctx.explanation.reasons import Sentence
from spacy_infctx.treebank import Tree

_LETTER, _PADDING, _LEVEL, _BELOW = 8.4, 22, 24, 44  # in pixels
_WORD = Markup(
    '<text x="{x}" y="{y}">{word}</text><text class="tag" x="{x}" y="{y}" dy="17">{tag}</text>'
)
_ARC = Markup(
    '<g class="{look}"><title>head_prob {prob}</title><path d="{path}"/>'
    '<path class="tip" d="M{x} {y}l-3.5 -7h7z"/>'
    '<text x="{middle}" y="{top}" dy="-4">{dep}</text></g>'
)
_DOUBTFUL = 0.7


def draw(sentence: Sentence) -> Markup:
    """The dependencies, or else the phrases. A tagger has neither, and gets nothing."""
    if sentence.words[0].head is not None:
        return _draw_arcs(sentence)
    if not sentence.phrases:
        return Markup()
    words = [printable(short(word.text)) for word in sentence.words]
    tags = [printable(word.tag) for word in sentence.words]
    return Markup(Tree.from_brackets(words, tags, sentence.phrases)._repr_svg_())  # svgling escapes


def _draw_arcs(sentence: Sentence) -> Markup:
    """As displaCy draws them, but as narrow as the words allow, and with doubtful arcs dashed."""
    words, places = sentence.words, {word.i: at for at, word in enumerate(sentence.words)}
    texts = [[printable(each) for each in (short(one.text), one.tag, one.dep)] for one in words]
    centres, width = [], 0.0
    for own in texts:
        room = _LETTER * max(map(len, own)) + _PADDING
        centres.append(round(width + room / 2))
        width += room
    heads = [places.get(word.head or 0, at) for at, word in enumerate(words)]
    # An arc is one level above the highest of the shorter ones that it spans.
    levels, below = [0] * len(words), [0] * len(words)
    for at in sorted(range(len(words)), key=lambda at: abs(heads[at] - at)):
        low, high = sorted((at, heads[at]))
        levels[at] = 1 + max(below[low:high], default=0)
        below[low:high] = [levels[at]] * (high - low)
    floor, parts = _LEVEL * (max(levels) + 1) + 16, []
    for at, (word, (text, tag, dep)) in enumerate(zip(words, texts, strict=True)):
        x, is_root = centres[at], heads[at] == at
        top = 16 if is_root else floor - _LEVEL * levels[at]
        start = x if is_root else centres[heads[at]] + (7 if heads[at] < at else -7)
        path = f"M{x} {top}V{floor}" if is_root else f"M{start} {floor}V{top}H{x}V{floor}"
        look = "arc doubtful" if (word.head_prob or 0) < _DOUBTFUL else "arc"
        place = {"x": x, "y": floor + 1, "top": top, "middle": (x + start) // 2}
        prob = probability(word.head_prob or 0)
        parts.append(_ARC.format(look=look, prob=prob, path=path, dep=dep, **place))
        parts.append(_WORD.format(x=x, y=floor + 18, word=text, tag=tag))
    frame = Markup('<svg class="arcs" role="img" aria-label="Tree" width="{}" height="{}">{}</svg>')
    return frame.format(round(width), floor + _BELOW, Markup().join(parts))
