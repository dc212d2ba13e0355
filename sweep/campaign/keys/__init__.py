"""What a run is, and the key that it is stored under."""
