"""What the daemon tells its users: its state, its faults and warnings, and the signal."""
