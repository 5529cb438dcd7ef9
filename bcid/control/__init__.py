"""From decisions to actions, and to orders for the lights. No I/O, so `replay` runs it too."""
