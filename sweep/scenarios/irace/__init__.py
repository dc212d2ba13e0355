"""The files of an irace scenario, read as a program and a study."""
