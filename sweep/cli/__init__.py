"""The `sweep` command. Each module parses, calls one verb and prints; heavy imports wait for the call."""
