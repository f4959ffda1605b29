"""Regression models on the unit box."""
