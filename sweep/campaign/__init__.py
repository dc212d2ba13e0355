"""From a config file to the runs that it asks for."""
