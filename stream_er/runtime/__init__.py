"""How the code runs: compiled kernels, cores and the garbage collector."""
