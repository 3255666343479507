import sys

from pybraid._cli.main import main

sys.exit(main())
