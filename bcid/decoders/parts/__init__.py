"""What the decoders are built from. None of these is a decoder that a user can name."""
