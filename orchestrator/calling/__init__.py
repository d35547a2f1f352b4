"""How public functions are called: checked arguments, and options declared once."""

from typing import TYPE_CHECKING

from estimators import lazy_exports

if TYPE_CHECKING:
    from ._declared import Declared, declared, option, takes, with_keywords
    from ._durations import roughly, seconds_in
    from ._public import public
else:
    __getattr__ = lazy_exports(__name__)
