"""Fits the decoders that need a model, and scores them on EEG that they were not fitted to."""

from bcid.study.train.validation import Training, cross_validated

__all__ = ["Training", "cross_validated"]
