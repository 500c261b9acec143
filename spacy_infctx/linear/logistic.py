"""Binary logistic regression that corrects given log odds, which little data leaves as they are."""

import numpy as np
from scipy.optimize import minimize
from scipy.sparse import csr_matrix
from scipy.special import expit

_ITERATIONS = 100


def fit_corrections(
    features: csr_matrix,  # [example, feature]
    scores: np.ndarray,  # [example]: its log odds before any correction
    answers: np.ndarray,  # bool [example]
    importance: np.ndarray,  # [example]: how many times it counts
    penalty: np.ndarray | float,  # for all features or for each: the precision of its prior
) -> np.ndarray:
    """The most probable weight of each feature, under a Gaussian prior around zero."""
    transposed = features.T.tocsr()

    def objective(weights: np.ndarray) -> tuple[float, np.ndarray]:
        odds = scores + features @ weights
        loss = (importance * (np.logaddexp(0, odds) - answers * odds)).sum()
        gradient = transposed @ (importance * (expit(odds) - answers))
        return loss + (penalty * weights * weights).sum() / 2, gradient + penalty * weights

    start = np.zeros(features.shape[1])
    if not len(start):
        return start
    options = {"maxiter": _ITERATIONS, "ftol": 1e-6}
    return minimize(objective, start, jac=True, method="L-BFGS-B", options=options).x
