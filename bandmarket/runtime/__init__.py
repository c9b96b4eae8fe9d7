"""Who hosts the agents and the broker: Ray, or this process."""
