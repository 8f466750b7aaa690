"""``python -m invertcore``."""

from invertcore.cli._main import main

if __name__ == "__main__":
    main()
