"""Our own XDF recordings, which hold all that an exact replay needs."""
