"""Where components pickled by release 0.1 look for their settings."""

from spacy_infctx.settings import Decoding, Training

__all__ = ["Decoding", "Training"]
