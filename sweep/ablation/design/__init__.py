"""Before an ablation starts: its options, its parts and its budget."""
