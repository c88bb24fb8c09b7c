"""`python -m ambugym.experiments.cli`."""

from . import main

if __name__ == "__main__":
    main()
