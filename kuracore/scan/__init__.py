"""What a force's formulas will do, found before any step: jumps, poles and narrow features."""
