"""Simulating into a file, and opening it again."""
