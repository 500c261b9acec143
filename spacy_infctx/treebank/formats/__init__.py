"""A reader or writer for each file format, and what they share."""
