"""Timetables for general networks of events and activities, as TimPassLib states them."""
