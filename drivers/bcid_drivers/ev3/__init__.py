"""The Lego EV3 with its stock firmware."""
