"""Only for the pickles of release 0.1, which name a module here."""
