"""``python -m invertcore``."""

from invertcore.cli._main import program

if __name__ == "__main__":
    program()
