"""Stable-Baselines3 on Hospital-v0, as on any Gymnasium environment. Needs the sb3 extra."""

import gymnasium
from stable_baselines3 import PPO

import ambugym.envs  # noqa: F401  (registers the environments)

env = gymnasium.make("ambugym/Hospital-v0", scenario="busy", hospital=0)
# A round does not affect the next, so there is nothing to discount.
model = PPO("MlpPolicy", env, gamma=0, n_steps=256, seed=0, device="cpu").learn(4_000)
action, _ = model.predict(env.reset()[0], deterministic=True)
print(f"North learned the threshold {action + 1}.")
