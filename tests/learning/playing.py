"""Policies and loops that the tests of the environments share."""

import numpy as np

AFTERNOON = {"rounds": 4, "start_hour": 15}
AWARD_FIRST = {
    "rounds": 3,
    "start_hour": 15,
    "award": {
        "format": "clock",
        "term_years": 1,
        "increment": 0.5,
        "bands": [{"name": "low", "lots": 2, "start_price": 100_000}],
        "bidders": [{"name": "C1"}, {"name": "C2"}],
    },
}
TRAINED = """
import numpy as np
import bandmarket

def policy(seen):
    return np.tanh(seen[4:10] - seen[0])

strategy = bandmarket.as_strategy(policy, flat=True)
"""


def policy_for(action_space, flat):
    """Its actions change with every number that it is shown, ask for rising bids, and overshoot."""
    size, shape = int(np.prod(action_space.shape)), action_space.shape

    def policy(seen):
        numbers = seen if flat else np.concatenate([np.ravel(part) for part in seen.values()])
        waves = np.sin(numbers.astype(float).sum() * np.arange(1, size + 1)).reshape(shape)
        return (1.1 * waves if flat else 1.05 + waves).astype(np.float32)

    return policy


def play(env, policies, seed):
    """Each agent's rewards in one episode of a parallel environment, and the last step."""
    seen, _ = env.reset(seed=seed)
    rewards = {agent: [] for agent in env.agents}
    while env.agents:
        step = env.step({agent: policy(seen[agent]) for agent, policy in policies.items()})
        seen = step[0]
        for agent, reward in step[1].items():
            rewards[agent].append(reward)
    return rewards, step


def in_micro(rewards):
    return sum(round(reward * 1e6) for reward in np.atleast_1d(rewards))
