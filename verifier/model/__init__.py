"""Signals, valuations and their classes, matroids, auctions and their files."""
