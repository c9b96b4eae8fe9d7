"""Fair shares of open spectrum (Zhang, Wang and Wu). Start reading at `methods.share`."""
