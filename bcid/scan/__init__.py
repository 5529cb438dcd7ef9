"""The frequency scan: what to show, what the EEG says of it, and which targets follow."""
