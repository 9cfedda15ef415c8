"""``rfsrc-py diagnose``."""

import json
from argparse import Namespace
from pathlib import Path

from rfsrc_py.cli import common
from rfsrc_py.core.arguments import warn_of_no_effect
from rfsrc_py.core.labels import to_json
from rfsrc_py.core.storage import stamp
from rfsrc_py.diagnostics.diagnosis import diagnose


def run(options: Namespace) -> int:
    common.check_outputs(options, {"plot": common.FIGURE_ENDINGS})
    found = diagnose(
        common.read_input(options).frame, options.target, random_state=options.random_state
    )
    if options.plot:
        from rfsrc_py.display import style

        ax = found.plot(style.off_screen(height=5.2), method=options.embedding or "mds")
        style.save(ax, Path(options.plot))
    elif options.embedding:
        warn_of_no_effect("--embedding", "without --plot")
    if options.json:
        fields = ("n", "p", "ir", "da", "psi", "p_star", "doubly_imbalanced", "minority")
        document = stamp("Diagnosis") | {k: to_json(getattr(found, k)) for k in fields}
        print(json.dumps(document | {"type_counts": found.type_counts.to_dict()}))
    else:
        print(found)
    return 0
