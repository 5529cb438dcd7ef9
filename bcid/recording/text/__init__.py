"""Turns delimited text into columns, however it was saved."""
