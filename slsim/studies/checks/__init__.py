"""Where a device leaves its model, or strains it."""
