"""Timetables for one line under changing demand (Barrena, Canca, Coelho and Laporte, 2013)."""
