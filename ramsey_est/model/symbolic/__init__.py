"""Expressions in a model's parameters, and the functions that they may use."""
