"""The selection rules. Each module but ``base`` maps names to its rules in ``RULES``."""
