"""One method a file: arrays in, scores out, with no I/O and no clock."""
