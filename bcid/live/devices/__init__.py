"""A thread for each device, which keeps it connected and served."""
