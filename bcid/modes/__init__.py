"""What the frame shows, and when."""
