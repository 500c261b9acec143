"""Tables as people type and save them. `cells` and `header` serve every kind.

`entries` reads those with an entry a row. The rest read treebanks, where a blank row ends a
sentence and any mark may be a word.
"""
