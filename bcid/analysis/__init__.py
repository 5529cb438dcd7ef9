"""Accuracy, ITR, statistics and reports."""
