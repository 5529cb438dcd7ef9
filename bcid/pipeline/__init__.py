"""From samples to decisions, clocked by the count of samples alone."""
