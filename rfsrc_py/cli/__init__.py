"""The rfsrc-py command. Heavy imports wait until a command runs."""
