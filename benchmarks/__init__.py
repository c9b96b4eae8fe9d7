"""Speed and memory targets. Each module's `measure()` yields figures; `make bench` prints them."""
