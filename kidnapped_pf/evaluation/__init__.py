"""Replay, error metrics and the report."""
