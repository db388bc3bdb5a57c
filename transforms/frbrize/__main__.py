import sys

from frbrize.cli import main

sys.exit(main())
