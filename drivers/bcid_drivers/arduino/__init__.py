"""The LED frame: an Arduino that runs firmware/frame."""
