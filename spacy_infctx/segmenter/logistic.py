"""Logistic regression that corrects a rule, so that little data leaves the rule as it was."""

import numpy as np
from scipy.optimize import minimize
from scipy.sparse import csr_matrix
from scipy.special import expit

_ITERATIONS = 100


def fit_corrections(
    features: csr_matrix,  # [example, feature]
    scores: np.ndarray,  # per example: its log odds before any correction
    answers: np.ndarray,  # bool per example
    penalty: float,
    importance: np.ndarray | float = 1.0,
) -> np.ndarray:
    """The weight of each feature, under an L2 penalty."""
    transposed = features.T.tocsr()

    def objective(weights: np.ndarray) -> tuple[float, np.ndarray]:
        odds = scores + features @ weights
        loss = (importance * (np.logaddexp(0, odds) - answers * odds)).sum()
        gradient = transposed @ (importance * (expit(odds) - answers))
        return loss + penalty / 2 * (weights * weights).sum(), gradient + penalty * weights

    start = np.zeros(features.shape[1])
    if not len(start):
        return start
    options = {"maxiter": _ITERATIONS, "ftol": 1e-6}
    return minimize(objective, start, jac=True, method="L-BFGS-B", options=options).x
