"""Work on recordings: replay, evaluate and train."""
