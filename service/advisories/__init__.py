"""Advisories: the record, the questions that give one, and how it is worded."""
