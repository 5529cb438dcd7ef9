"""Fits the decoders that need a model, and scores them on EEG that they were not fitted to."""
