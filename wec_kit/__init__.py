"""A research kit for wave energy converter arrays. Plots and widgets are in `wec_kit.views`.

The public names are listed in ``__init__.pyi``. Each loads its part of the kit on first use.
"""

import lazy_loader

from wec_kit.support.version import VERSION

__version__ = VERSION
__getattr__, __dir__, _names = lazy_loader.attach_stub(__name__, __file__)

# `from wec_kit import *` leaves out the two modules, since `views` would load Matplotlib.
__all__ = [name for name in _names if name not in ("cases", "views")]
