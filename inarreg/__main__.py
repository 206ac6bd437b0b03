import sys

from inarreg.cli.main import console

sys.exit(console())
