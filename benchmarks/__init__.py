"""Speed and memory, each beside its peer in one run. Run `make bench`, or `python -m benchmarks [GROUP...]`."""
