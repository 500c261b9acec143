"""A user's own words and phrases, and their forms in a text."""
