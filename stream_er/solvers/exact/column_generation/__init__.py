"""Set packing by column generation."""
