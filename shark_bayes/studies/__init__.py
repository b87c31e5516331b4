"""Many fits: batches, sensitivities, comparisons, retrospectives and calibration."""
