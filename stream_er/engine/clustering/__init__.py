"""The solving stage: correlation clustering of each neighbourhood that a batch affects."""
