"""Ways to run a traced program without waiting for the compiler: in NumPy, or from an earlier process."""
