"""The compiled modules: `core` is MGRIT, and `propagators` has the time steps."""

import pkgutil

# Run from a checkout, this folder hides the installed one, which has the compiled modules.
__path__ = pkgutil.extend_path(__path__, __name__)
