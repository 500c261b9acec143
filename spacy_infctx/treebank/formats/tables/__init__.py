"""Tables with a word a line, whose delimiter and columns must be worked out."""
