"""The log-linear layer over the HPYP."""
