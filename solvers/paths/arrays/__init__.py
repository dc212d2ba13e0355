"""The instance as arrays, which the searches and the exact model share."""
