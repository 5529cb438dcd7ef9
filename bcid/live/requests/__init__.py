"""What an operator can ask of the daemon, and the local socket that carries it."""
