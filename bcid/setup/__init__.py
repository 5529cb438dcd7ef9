"""From a new machine to driving: init, doctor, flash and service install."""
