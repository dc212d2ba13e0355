"""What a study has asked for, what that has shown, and how much of its budget is left."""
