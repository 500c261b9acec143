"""Saving and loading a bare model, with no component around it."""

from spacy_infctx.lm.model import LANGUAGE_MODEL_FILE, LanguageModel
from spacy_infctx.parser.recipes import PARSER_FILE
from spacy_infctx.tagger.model import Tagger
from spacy_infctx.tagger.recipes import TAGGER_FILE

FILES = {Tagger: TAGGER_FILE, LanguageModel: LANGUAGE_MODEL_FILE}


def dump(model):
    return FILES.get(type(model), PARSER_FILE).dump(model)


def load(data, kind, source):
    return FILES.get(kind, PARSER_FILE).load(data, source)
