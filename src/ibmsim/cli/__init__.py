"""Thin commands over the public functions. They import the heavy libraries only when they run."""
