"""The work of `bcid init`: its questions, and the subject file that they lead to."""
