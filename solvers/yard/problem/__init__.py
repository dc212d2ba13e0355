"""The problem: its instance, files, generator, checker and plot."""
