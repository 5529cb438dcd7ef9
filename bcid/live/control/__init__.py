"""The control socket. The client imports nothing heavy, so a pause is quick."""
