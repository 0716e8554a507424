"""Stroke advice as sentences and as JSON."""
