"""Devices for users with no hardware."""
