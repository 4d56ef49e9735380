"""Run the command line as ``python -m skhydro``."""

from skhydro.cli import main

if __name__ == "__main__":
    main()
