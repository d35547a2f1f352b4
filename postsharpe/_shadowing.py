"""Noticing a user's file that Python would import in place of one of our packages."""

import os
import sys
from functools import cache
from importlib.util import find_spec

_PACKAGES = ("estimators", "workers", "orchestrator")


@cache
def refuse_shadowed_packages() -> None:
    """Raise ImportError, naming the file, if a package of ours is hidden. The user's file is not run."""
    for name in _PACKAGES:
        module = sys.modules.get(name)
        found = getattr(module, "__file__", None) if module else getattr(find_spec(name), "origin", None)
        if found is None:
            continue
        shown = os.path.dirname(found) if os.path.basename(found) == "__init__.py" else found
        # Ours are known by the front door beside them, wherever they are: a job's folder may hold a whole checkout.
        if not (os.path.isdir(shown) and os.path.isfile(os.path.join(shown, os.pardir, "postsharpe", "_shadowing.py"))):
            raise ImportError(
                f"{shown} hides postsharpe's own package {name!r}. Rename it, for example to "
                f"my_{os.path.basename(shown)}, along with any import or study that names it.",
                name=name,
                path=found,
            )
