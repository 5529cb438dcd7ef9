"""Sets `adaptive` beside other libraries' untrained decoders: `python -m benchmarks.peers`."""
