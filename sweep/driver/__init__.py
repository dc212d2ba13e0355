"""Carrying out a command: checking its request, getting the runs that the store lacks, and showing progress."""
