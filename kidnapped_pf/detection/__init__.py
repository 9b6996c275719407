"""Landmarks from raw sensor data; no I/O."""
