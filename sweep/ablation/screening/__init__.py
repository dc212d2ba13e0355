"""Rounds of random sets of parts, and what they show of each part."""
