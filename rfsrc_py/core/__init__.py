"""What every layer needs: errors, argument checks, seeds, machine limits, saving."""
