"""Competing requests for train paths through a network."""
