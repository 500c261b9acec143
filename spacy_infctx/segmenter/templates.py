"""What the senter's features can speak of, and those that a new model gets."""

from spacy_infctx.linear.templates import Terms

# A template speaks of one place where a sentence could begin. In the table, row -1 is the word
# before that place and row 0 the word after it; the other rows are the tokens beyond those two.
TERMS = Terms(
    groups=["boundary"],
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
    ],
    columns=["word", "shape", "tag", "case", "begins", "ends"],
    anchors=["here"],
    margin=2,
)

TEMPLATES = """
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
