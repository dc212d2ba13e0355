"""Searches in C++, each with a plain port to `alns_solver`. Do not tune the ports: they stand for a newcomer's code."""
