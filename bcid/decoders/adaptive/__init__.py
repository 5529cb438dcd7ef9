"""The `adaptive` decoder. docs/adaptive.md explains the method."""
