from itertools import product

import numpy as np
import pytest
from numba import njit

from spacy_infctx.errors import NewerModelError
from spacy_infctx.kernels.hashing import COMBINERS, mix_all
from spacy_infctx.linear.templates import Template, TemplateSet, Terms, evaluate, templates
from spacy_infctx.parser.phrases.templates import default_templates as parser_templates
from spacy_infctx.storage.fields import UnsoundError
from spacy_infctx.tagger.templates import default_templates as tagger_templates

TERMS = Terms(["all"], ["row", "a", "b"], ["word", "tag"], ["row"], margin=1)
TABLE = np.array([[10, 11], [20, 21], [30, 31]])


@njit
def _evaluate(program, table, values, out):
    return evaluate(program, 0, table, values, 2**63 - 1, out, 0)


def features(template_set, a=0, b=0):
    values, out = template_set.new_values(), np.empty(template_set.count("all"), np.int64)
    values[:3] = 1, a, b
    return out[: _evaluate(template_set.program, TABLE, values, out)].tolist()


def combined(left, right):
    return mix_all(np.array([left]), np.array([right]), COMBINERS["ordered"]).item()


def test_the_pairs_of_45_tags_have_as_many_hashes():
    pair = {"all": [Template("pair", "a b", "1")]}
    for combiner, expected in [("ordered", 45 * 45), ("sum", 89)]:
        both = TemplateSet(TERMS, pair, combiner)
        assert len({features(both, *tags)[0] for tags in product(range(45), repeat=2)}) == expected


def test_templates_over_the_same_values_do_not_collide():
    several = TemplateSet(TERMS, {"all": templates("a; b; a b; b a; a a; b b; a b a")})
    found = [key for tags in product(range(30), repeat=2) for key in features(several, *tags)]
    assert len(set(found)) == 4 * 30 + 3 * 30 * 30


def test_a_worked_example():
    group = [Template("x", "5 word[-1] (a row.tag[1])", "1"), Template("y", "tag", "b")]
    example = TemplateSet(TERMS, {"all": group})
    expected = combined(combined(5, 10), combined(7, 31))
    assert features(example, a=7, b=0) == [expected]
    assert features(example, a=7, b=1) == [expected, 21]


@pytest.mark.parametrize("expression", ["", "(a", "a)", "a ()", str(2**63)])
def test_a_malformed_template_is_refused(expression):
    with pytest.raises(UnsoundError):
        TemplateSet(TERMS, {"all": [Template("x", expression, "1")]})


@pytest.mark.parametrize("expression", ["word[2]", "a.word", "lemma"])
def test_a_term_outside_the_table_is_refused(expression):
    with pytest.raises(NewerModelError):
        TemplateSet(TERMS, {"all": templates(expression)})


@pytest.mark.parametrize("make", [tagger_templates, parser_templates])
def test_new_models_respect_order_and_name_each_template_once(make):
    names = [template.name for group in make().groups.values() for template in group]
    assert make().combiner == "ordered"
    assert len(set(names)) == len(names)
