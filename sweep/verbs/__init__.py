"""What the commands do, as Python functions. Import them from `sweep`."""

DEFAULT_STORE = "sweep-store"
