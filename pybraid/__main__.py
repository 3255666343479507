import sys

from pybraid._cli import main

sys.exit(main())
