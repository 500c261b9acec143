"""Only for the components that release 0.3 pickled, which name this class."""


class Analyser:
    pass
