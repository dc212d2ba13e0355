"""Timetables in which every train runs at full speed."""
