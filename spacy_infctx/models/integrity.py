"""Checks."""

from typing import Any


def check_model(model: Any) -> None:
    pass
