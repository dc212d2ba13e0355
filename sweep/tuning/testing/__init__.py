"""The runs on held-out instances, once there is a winner."""
