from rfsrc_py import __version__

project = "rfsrc_py"
author = "The rfsrc_py contributors"
release = __version__
extensions = ["myst_parser"]
exclude_patterns = ["_build"]
myst_heading_anchors = 4
html_theme = "furo"
html_show_copyright = False
