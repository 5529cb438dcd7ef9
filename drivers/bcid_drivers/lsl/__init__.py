"""Lab Streaming Layer: EEG in, markers out."""
