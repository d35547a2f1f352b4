"""Settings for `make docs`."""

from postsharpe import __version__

project = "postsharpe"
release = __version__
copyright = "the postsharpe contributors"

extensions = ["myst_parser", "sphinx.ext.autodoc", "sphinx.ext.napoleon"]
html_theme = "furo"
myst_heading_anchors = 3
# The browser loads MathJax to set the equations. For a local copy, build with -D mathjax_path=...
myst_enable_extensions = ["dollarmath"]
# Prices are not equations.
myst_dmath_allow_space = myst_dmath_allow_digits = False
# In the docstrings, single backticks mark code.
default_role = "code"
autodoc_typehints = "none"
napoleon_use_ivar = True
napoleon_use_rtype = False
# Pygments does not know all of DuckDB's SQL, and then shows it plain.
suppress_warnings = ["misc.highlighting_failure"]
