"""What a force's formulas will do, found by interval arithmetic."""
