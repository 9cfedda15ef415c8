"""compare_stacks.py REPORT.xml...: check pytest's JUnit reports, one from each stack.

It fails unless each test ran on at least one stack, and each skip says "needs" and what it lacks.
"""

import sys
from pathlib import Path
from xml.etree import ElementTree


def skip_reasons(report: Path) -> dict[str, str | None]:
    """For each test, why it was skipped, or None if it ran. An expected failure did run."""
    reasons = {}
    for case in ElementTree.parse(report).iter("testcase"):
        skip = case.find("skipped")
        ran = skip is None or skip.get("type") == "pytest.xfail"
        name = f"{case.get('classname')}::{case.get('name')}"
        reasons[name] = None if skip is None or ran else skip.get("message", "")
    return reasons


def main(reports: list[Path]) -> int:
    ran: set[str] = set()
    skipped: set[str] = set()
    faults = []
    for report in reports:
        reasons = skip_reasons(report)
        skips = {name: reason for name, reason in reasons.items() if reason is not None}
        print(f"{report.stem}: {len(reasons) - len(skips)} tests ran, {len(skips)} were skipped")
        ran.update(reasons.keys() - skips.keys())
        skipped.update(skips)
        faults += [
            f"{name} was skipped on {report.stem} without saying what it needs: {reason}"
            for name, reason in skips.items()
            if not reason.startswith("needs ")
        ]
    faults += [f"{name} ran on no stack." for name in sorted(skipped - ran)]
    for fault in faults:
        print(fault, file=sys.stderr)
    return bool(faults)


if __name__ == "__main__":
    sys.exit(main(list(map(Path, sys.argv[1:]))))
