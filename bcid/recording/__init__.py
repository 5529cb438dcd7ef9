"""Writing our recordings, and reading everyone's."""
