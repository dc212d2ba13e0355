"""The files of a SMAC or AClib scenario, read as a program and a study."""
