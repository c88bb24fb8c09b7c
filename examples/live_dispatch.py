"""What seeing the live queues is worth to the ambulance service. Needs the sb3 extra."""

import functools

import gymnasium
import numpy as np
from stable_baselines3 import PPO
from stable_baselines3.common.env_util import make_vec_env

from ambugym.agents import dispatch
from ambugym.core import load_scenario


def make() -> gymnasium.Env:
    """The hospitals of calm, with twice the ambulances."""
    scenario = load_scenario("calm").changed(ambulance_rate=4)
    return gymnasium.make("ambugym/Dispatch-v0", scenario=scenario, thresholds=(3, 5))


env = make()
model = PPO(
    "MlpPolicy",
    make_vec_env(make, 16),
    gamma=0.5,
    n_steps=128,
    batch_size=256,
    learning_rate=2e-3,
    seed=0,
    device="cpu",
)
model.learn(24_000)


@functools.lru_cache(10_000)
def learned(queues: tuple[float, ...]) -> int:
    """The same queues come up again and again, so the network is asked once about each."""
    return int(model.predict(np.array(queues), deterministic=True)[0])


policies = {
    "static split": dispatch.static_split(env),
    "shortest queue": dispatch.shortest_queue(env),
    "least blocking": dispatch.least_blocking(env),
    "PPO": lambda observation: learned(tuple(observation)),
    "optimal": (optimal := dispatch.Optimal(env)),
}
costs = {
    name: dispatch.evaluate(env, policy, ambulances=1_000) for name, policy in policies.items()
}
for name, (mean, low, high) in costs.items():
    saving = 1 - mean / costs["static split"].mean
    print(f"{name:<15} cost {mean:.4f} ({low:.4f} to {high:.4f}), saving {saving:.0%}")
print(f"The exact optimum costs {optimal.cost:.4f} an ambulance.")
