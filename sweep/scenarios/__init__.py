"""The scenario files of other tuners, read as configs whose solver is a program."""
