"""TimPassLib's problem, on a general network of events and activities."""
