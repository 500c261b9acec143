"""What the senter's features can speak of, and those that a new model gets."""

from spacy_infctx.linear.templates import Terms, templates

# Of a line break: the widths of the lines above and below it, and of the longest nearby; how full
# the next word would have made the line; 1 if other breaks are near, or 2 if one is before lower
# case; 2 if the line below has a stop, or 1 if a later one has; a lower-case start above; whether
# the lines at the breaks on either side were full; and how many others nearby were.
_OWN = "width", "width_below", "longest", "room", "wrapped", "stop_ahead", "lower_above"
LAYOUT = *_OWN, "sides", "full"

# A template speaks of one place where a sentence could begin. In the table, row -1 is the word
# before that place and row 0 the word after it; the other rows are the tokens beyond those two.
TERMS = Terms(
    groups=["boundary", "line", "dotted"],  # the last two: at a line break, after a word's own stop
    scalars=[
        "here",
        # 2 if the rules begin a sentence, or else 1 if punctuation comes before, or else 3 if no
        # word around is in lower case.
        "rule",
        "mark",  # the key of the punctuation just before the place, or 0
        "inner",  # the kind of the punctuation before that, or 0
        "opener",  # the kind of the punctuation just after the place, or 0
        "gap",
        # Of the sentence so far.
        "length",
        "verbs",  # finite ones, up to 2
        "cases",  # 1 if it has a word in lower case, and 2 if it has one with a capital
        "quoted",
        "bracketed",
        "first",  # its first word's tag
        # Of the stretch up to where the rules next begin a sentence.
        "length_ahead",
        "verb_ahead",  # how far off the first finite verb is
        "lower_ahead",
        *LAYOUT,
    ],
    columns=["word", "shape", "tag", "case", "begins", "ends"],
    anchors=["here"],
    margin=2,
)

_BOUNDARY = """
    rule; rule gap; mark; mark inner opener; mark opener shape; rule shape case; mark shape
    rule word; rule begins shape; rule tag shape; rule case; rule case begins
    rule word[-1]; rule shape[-1] shape; rule tag[-1]; rule tag[-1] tag; rule case[-1] case
    rule ends[-1]; rule ends[-1] case; rule ends[-1] tag[-1]
    rule tag[-2] tag[-1]; rule shape[-2] shape[-1]
    rule word[1]; rule tag[1]; rule shape[1] case; rule case[1] case
    rule tag tag[1]; rule tag tag[1] tag[2]
    rule length; rule verbs; rule verbs length; rule verbs case; rule verbs tag[-1]; mark verbs
    rule first verbs; rule cases shape shape[1]; mark quoted opener; mark bracketed
    rule length_ahead; rule verb_ahead; rule verb_ahead verbs; rule verb_ahead tag
    rule lower_ahead cases; mark verb_ahead shape
"""
_AROUND = """
    shape case; word; word[-1]; ends[-1]; tag[-1] shape; shape[-1] shape; shape[-1] case
    begins shape; tag shape; tag[-1] tag; tag[-2] tag[-1]; tag[1] shape; word[1]; shape shape[1]
    tag tag[1]; opener shape; verbs verb_ahead shape; verbs length; length_ahead verb_ahead
"""
_LINE = """
    mark shape; mark width; ends[-1] shape; first verbs; word[-2]; width shape; width room longest
    room wrapped; width width_below; stop_ahead shape lower_above; stop_ahead longest shape
    stop_ahead verb_ahead verbs; lower_above wrapped room; room case; wrapped width; room shape
    sides room; full room; full room longest; full room stop_ahead; sides stop_ahead; tag[-1]
    full room case; sides room shape; ends[-1] tag[-1]; ends[-1] case; sides room begins
    case verb_ahead; verbs verb_ahead stop_ahead case; room wrapped stop_ahead shape
"""
_DOTTED = "room; shape[-2] shape[-1]; tag[-2] shape[-1]; ends[-1] case; ends[-1] shape[-1] shape"
# Each group's own condition, which always holds, gives its templates weights of their own.
TEMPLATES = {
    "boundary": templates(_BOUNDARY),
    "line": templates(_AROUND + _LINE, when="2"),
    "dotted": templates(_AROUND + _DOTTED, when="3"),
}
