"""Time and memory beside other libraries: ``python -m benchmarks [JOB ...]``."""
