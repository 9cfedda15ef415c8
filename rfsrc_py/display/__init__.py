"""The look that all figures and HTML reports share."""
