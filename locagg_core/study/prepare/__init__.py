"""From one recording to one matrix, by the recipe."""
