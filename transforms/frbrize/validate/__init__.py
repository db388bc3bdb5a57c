"""Validate: run the Great Expectations suites over a snapshot before it is published."""
