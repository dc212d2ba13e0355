"""From a config to the runs that it asks for, their keys, and the loss that each is judged by."""
