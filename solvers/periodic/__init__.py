"""Periodic, symmetric timetables for a network, with the passengers routed through them."""
