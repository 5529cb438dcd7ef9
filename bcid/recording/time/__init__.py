"""When each sample was taken: the rate, what was lost, and where each event belongs."""
