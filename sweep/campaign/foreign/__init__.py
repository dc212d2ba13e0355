"""Results from elsewhere: variants that are tables."""
