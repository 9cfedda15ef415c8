"""``python -m rfsrc_py`` is ``rfsrc-py``."""

from rfsrc_py.cli.main import main

if __name__ == "__main__":
    raise SystemExit(main())
