"""How far the phase that a decoder is given is from the light's own."""
