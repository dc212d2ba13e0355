"""`python -m sweep` is the `sweep` command."""

from sweep.cli.main import start

if __name__ == "__main__":
    start()
