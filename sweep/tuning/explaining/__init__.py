"""What a study has learnt about its parameters."""
