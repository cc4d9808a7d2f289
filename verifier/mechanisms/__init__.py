"""Mechanisms, each a plain function that runs on known and on unknown numbers."""
