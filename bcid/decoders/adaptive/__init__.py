"""The `adaptive` decoder. docs/reference/adaptive.md explains the method."""
