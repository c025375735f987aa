"""The checks and benchmarks of a GPU, beside the CPU of the same machine."""
