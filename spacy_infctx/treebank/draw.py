"""Pictures of trees."""

from spacy_infctx.treebank.tree import Tree


def draw_text(tree: Tree) -> str:
    from nltk.tree import TreePrettyPrinter

    return TreePrettyPrinter(tree.to_nltk()).text(unicodelines=True)


def draw_svg(tree: Tree) -> str:
    import svgling

    return svgling.draw_tree(tree.to_nltk())._repr_svg_()
