"""The same as `annpc train`."""

import sys

from annpc.cli import main

if __name__ == "__main__":
    main(["train", *sys.argv[1:]])
