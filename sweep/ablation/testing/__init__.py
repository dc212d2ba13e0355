"""Trying the reduced solver itself: on the training instances, and then once on the held-out ones."""
