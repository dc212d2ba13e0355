"""What the problems' readers of planners' files share."""
