"""The parts of `study`: one repeat, the estimators, and their performance."""
