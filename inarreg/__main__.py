import sys

from inarreg.cli.main import main

sys.exit(main())
