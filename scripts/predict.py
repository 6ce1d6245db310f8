"""The same as `annpc predict`."""

import sys

from annpc.cli import main

if __name__ == "__main__":
    main(["predict", *sys.argv[1:]])
