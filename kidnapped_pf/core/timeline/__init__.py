"""Stamped, screened events in; ordered motions and detections out."""
