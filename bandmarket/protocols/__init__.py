"""Messages between agents and broker, and their msgpack codec."""
