"""The errors that a user can put right. The CLI prints these without a traceback."""


class InfctxError(ValueError):
    """Bad input or a bad setting. The message says what to do."""


class TreebankError(InfctxError):
    """A file that cannot be read. The message names the file, the line and the cause."""


class ModelError(InfctxError):
    """A saved model that is damaged, foreign, or from a newer release."""


class NewerModelError(ModelError):
    """Names something that a sound model uses and this release lacks. Loading adds the file."""
