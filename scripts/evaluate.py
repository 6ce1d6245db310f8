"""The same as `annpc evaluate`."""

import sys

from annpc.cli import main

if __name__ == "__main__":
    main(["evaluate", *sys.argv[1:]])
