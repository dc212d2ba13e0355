"""Reading what a program printed. Where that is in doubt, the run fails, and its error quotes the line."""
