"""Estimates from field tables."""
