"""Compiling and caching kernels, and the hashing and random numbers that they use."""
