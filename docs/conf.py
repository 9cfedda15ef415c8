from rfsrc_py import __version__
from rfsrc_py.selection.options import SECTIONS

project = "rfsrc_py"
author = "The rfsrc_py contributors"
release = __version__
extensions = ["myst_parser", "sphinx.ext.autodoc", "sphinx.ext.napoleon"]
exclude_patterns = ["_build"]
myst_heading_anchors = 3
autodoc_typehints = "none"
autodoc_member_order = "bysource"
napoleon_use_ivar = True
napoleon_custom_sections = [(heading, "params_style") for heading in SECTIONS]  # of select
html_theme = "furo"
html_show_copyright = False
