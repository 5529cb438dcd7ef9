"""The drivers that ship with bcid. It finds them through entry points."""
