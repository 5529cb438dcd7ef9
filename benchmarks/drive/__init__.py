"""A closed-loop drive on real EEG. See docs/measurements/drive.md."""
