"""The search for general networks of events and activities."""
