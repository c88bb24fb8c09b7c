"""Three separate networks learn at once. Needs the sb3 extra."""

from ambugym.experiments import run

result = run("busy", "ppo", rounds=40_000)
equilibrium = result.equilibria[0]
print(f"Learned:     {result.thresholds}, with {result.split[0]:.0%} of ambulances to North")
print(f"Equilibrium: {equilibrium.thresholds}, with {equilibrium.split[0]:.0%}")
