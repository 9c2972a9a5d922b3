"""Helpers that every package uses: types, errors, files, imports and compiled kernels."""
