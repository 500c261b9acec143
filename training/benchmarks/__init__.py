"""The sections of training/benchmark.py."""
