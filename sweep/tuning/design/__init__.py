"""Before a study starts: its options, its space and the split of its instances."""
