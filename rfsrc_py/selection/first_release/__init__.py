"""The validated and calibrated rules as format-1 checkpoints record them.

A checkpoint names its tasks by function and arguments. These keep theirs, so that an
interrupted run loses no work and ends with the answer it was heading for. Nothing else
uses them: do not improve them.
"""
