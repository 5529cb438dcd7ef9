"""What every other folder may use: arrays, paths, atomic files and the base of settings."""
