"""The infinite Gaussian mixture: the same likelihood under an ordinary Chinese restaurant process.

It is the baseline that shows what links between words add.
"""

import numpy as np

from spacy_infctx.induce.gaussians import (
    Gaussians,
    Observations,
    build_gaussians,
    draw_class,
    is_full,
    move_block,
    weigh_moves,
)
from spacy_infctx.kernels.jit import kernel


def resample_mixture(
    labels: np.ndarray,
    data: Observations,
    alpha: float,
    visits: np.ndarray,
    random: np.random.Generator,
) -> np.ndarray:
    """The classes after redrawing that of each word in `visits`."""
    uniforms = random.random(len(visits))
    done = 0
    while done < len(visits):
        classes = build_gaussians(data, labels)
        gains, masses = np.zeros((2, len(classes.sizes)))
        done += _visit(classes, float(alpha), visits[done:], uniforms[done:], gains, masses)
        labels = classes.labels
    return labels


@kernel
def _visit(
    classes: Gaussians,
    alpha: float,
    visits: np.ndarray,
    uniforms: np.ndarray,
    gains: np.ndarray,
    masses: np.ndarray,
) -> int:
    """Redraw classes until the tables are full. Returns how many were redrawn."""
    for step in range(len(visits)):
        if is_full(classes):
            return step
        block, alone = visits[step : step + 1], classes.used[0]
        weigh_moves(classes, block, gains)
        for k in range(alone):
            masses[k] = classes.sizes[k]
        masses[classes.labels[block[0]]] -= 1
        masses[alone] = alpha
        move_block(classes, block, draw_class(gains, masses, alone + 1, uniforms[step]))
    return len(visits)
