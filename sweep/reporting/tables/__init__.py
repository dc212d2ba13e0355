"""Tables, for the report and for the terminal."""
