"""A sentence with every column. Repeated, it is the quickest treebank to train on."""

SENTENCE = (
    "1\thunden\thund\tNOUN\t_\tDefinite=Def\t2\tnsubj\t_\t_\n"
    "2\tsover\tsove\tVERB\t_\tTense=Pres\t0\troot\t_\tSpaceAfter=No\n"
    "3\t.\t.\tPUNCT\t_\t_\t2\tpunct\t_\t_\n\n"
)
