"""The statistics that the validated and calibrated rules decide by."""
