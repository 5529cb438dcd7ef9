"""Tells the spurs of an amplifier or a room from gazes."""
