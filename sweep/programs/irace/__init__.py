"""irace's scenarios, parameter files and target-runners."""
