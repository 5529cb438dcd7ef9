"""The running daemon: device links, the safety state machine and the loop."""
