"""An explanation as HTML.

It has no script, which a notebook might strip. Each word is a radio button, so that the arrow keys
work too, and the style sheet shows the reasons of the one that is checked.
"""

from collections.abc import Sequence
from typing import Any

from jinja2 import Environment, StrictUndefined
from markupsafe import Markup

from spacy_infctx.explanation import layout
from spacy_infctx.explanation.picture import draw
from spacy_infctx.explanation.reasons import Sentence, Word

_SHADES = (0.95, 0.85, 0.7, 0.5)  # a word is one shade darker for each that it falls short of

_FRAGMENT = """\
{% macro show(block) %}
{% if block is string %}<p>{{ block }}</p>{% else %}
<div class="scroll"><table><tr>
{% for cell in block.header %}<th class="{{ block.aligns[loop.index0] }}">{{ cell }}</th>
{% endfor %}
</tr>{% for row in block.rows %}<tr>
{% for cell in row %}<td class="{{ block.aligns[loop.index0] }}">{{ cell }}</td>{% endfor %}
</tr>{% endfor %}</table></div>{% endif %}
{% endmacro %}
<div class="infctx tex2jax_ignore mathjax_ignore">
<style>
.infctx { font: 15px/1.45 system-ui, sans-serif; color: #1d2430; background: #fff; padding: 1em }
.infctx form { display: flex; flex-wrap: wrap; gap: .35em; margin: 1em 0; padding: 1.2em 0 0;
  border-top: 1px solid #ccd2db }
.infctx label { position: relative; padding: .15em .55em; border: 1px solid #ccd2db;
  border-radius: 5px; cursor: pointer; text-align: center; overflow-wrap: anywhere }
.infctx label bdi { font-size: 1.3em }
.infctx label small { display: block; font-size: .75em }
.infctx input { position: absolute; opacity: 0 }
.infctx label:has(:checked) { outline: 2px solid #1d2430 }
.infctx label:has(:focus-visible) { outline: 3px solid #1558d6 }
.infctx .shade1 { background: #fff4d1 }
.infctx .shade2 { background: #ffdf9e }
.infctx .shade3 { background: #ffb870 }
.infctx .shade4 { background: #ff8d66 }
.infctx .key span { color: #1d2430; padding: .1em .5em; border: 1px solid #ccd2db;
  white-space: nowrap }
.infctx .whole, .infctx section { width: 100%; min-width: 0; order: 1 }
.infctx section { order: 2; overflow-wrap: anywhere }
.infctx label:not(:has(:checked)) + section { display: none }
.infctx .decisions { display: flex; flex-wrap: wrap; gap: 0 2.5em }
.infctx .decisions > div { flex: 1 1 42em; min-width: 0 }
.infctx h2 { font-size: 1.3em; margin: .6em 0 .2em }
.infctx h3 { font-size: 1.05em; margin: .8em 0 .3em; border-bottom: 1px solid #ccd2db }
.infctx p { margin: .8em 0 .3em }
.infctx .aside { color: #555f6e; font-size: .9em; margin: .2em 0 }
.infctx .scroll { overflow-x: auto }
.infctx table { border-collapse: collapse; font-size: .88em; margin: 0; color: inherit }
.infctx tr { background: #fff !important }
.infctx th, .infctx td { padding: .15em .5em; border-bottom: 1px solid #e6e9ee; text-align: left;
  vertical-align: top; overflow-wrap: normal }
.infctx td.l:last-child { overflow-wrap: anywhere; min-width: 12em }
.infctx th { color: #555f6e; font-weight: 600 }
.infctx .r { text-align: right; white-space: nowrap; font-variant-numeric: tabular-nums }
.infctx svg { max-width: none; margin-top: .8em }
.infctx .arcs text { font-size: 15px; text-anchor: middle; fill: #1d2430 }
.infctx .arcs .tag, .infctx .arcs .arc text { font-size: 12px; fill: #555f6e }
.infctx .arc path { fill: none; stroke: #555f6e }
.infctx .arc .tip { fill: #555f6e; stroke: none }
.infctx .doubtful path { stroke: #c2410c; stroke-dasharray: 4 3 }
.infctx .doubtful .tip, .infctx .arcs .doubtful text { fill: #c2410c }
</style>
{% if sentences %}
<p class="aside key">Choose a word for its reasons, by a click or the arrow keys. Its shade is the
lesser of its tag_prob and any head_prob: <span>{{ shades[0] }} or more</span>
{% for shade in shades %}<span class="shade{{ loop.index }}">under {{ shade }}</span> {% endfor %}
</p>
{% else %}<p>There are no words to explain.</p>{% endif %}
{% for sentence in sentences %}
{% set least = sentence.words | map("confidence") | min %}
{% set first = (sentence.words | map("confidence") | list).index(least) %}
<form role="radiogroup" aria-label="{{ sentence.text }}" autocomplete="off">
{% for word in sentence.words %}
<label class="shade{{ shades | select("gt", word | confidence) | list | length }}">
<input type="radio" name="word"{{ " checked" if loop.index0 == first else "" }}>
<bdi>{{ layout.short(word.text) }}</bdi>
<small>{{ word.tag }} {{ "%.2f" | format(word.tag_prob) }}</small>
{% if word.head_prob is not none %}
<small>{{ word.dep }} {{ "%.2f" | format(word.head_prob) }}</small>{% endif %}</label>
<section><h2>{{ loop.index }}. <bdi>{{ layout.short(word.text) }}</bdi></h2>
<p>The tag_prob of {{ word.tag }} is {{ layout.probability(word.tag_prob) }}
{%- if word.head_prob is not none %}, and the head_prob is {{ layout.probability(word.head_prob) }}
{%- endif %}. {{ word.notes | join(" ") }}</p>
<div class="decisions">{% for section in layout.sections(word) %}
<div><h3>{{ section.title }}</h3>
{% for block in section.blocks %}{{ show(block) }}{% endfor %}</div>
{% endfor %}</div></section>
{% endfor %}
<div class="whole"><div class="scroll">{{ draw(sentence) }}</div>
{% for search in sentence.searches %}<p class="aside">{{ layout.search_line(search) }}</p>
{% endfor %}</div>
</form>
{% endfor %}
{% for line in layout.legend(sentences) if sentences %}<p class="aside">{{ line }}</p>{% endfor %}
</div>
"""
_PAGE = """\
<!doctype html>
<html lang="en"><head><meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<meta http-equiv="Content-Security-Policy" content="default-src 'none'; style-src 'unsafe-inline'">
<title>Why the model decided</title></head>
<body style="margin: 0 auto; max-width: 90em">
{}</body></html>
"""


def as_fragment(sentences: Sequence[Sentence]) -> str:
    """HTML for a notebook's cell. All its styles are its own."""
    environment = Environment(
        autoescape=True, finalize=_printable, trim_blocks=True, undefined=StrictUndefined
    )
    environment.filters["confidence"] = _confidence
    template = environment.from_string(_FRAGMENT)
    return template.render(sentences=sentences, layout=layout, draw=draw, shades=_SHADES)


def as_page(sentences: Sequence[Sentence]) -> str:
    return _PAGE.format(as_fragment(sentences))


def _confidence(word: Word) -> float:
    return word.tag_prob if word.head_prob is None else min(word.tag_prob, word.head_prob)


def _printable(value: Any) -> Any:
    return value if isinstance(value, Markup) else layout.printable(str(value))
