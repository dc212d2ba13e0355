"""What a finished run counts for: its objective, its PAR10 time, or the area under its trace."""
