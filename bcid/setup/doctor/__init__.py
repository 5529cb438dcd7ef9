"""The checks of `bcid doctor`, one file for each part of the chain."""
