"""The downlink of an LTE or NR network: path loss, SINR and spectral efficiency."""
