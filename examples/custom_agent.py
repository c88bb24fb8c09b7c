"""A new learning rule, compared with the equilibrium."""

import numpy as np

from ambugym.agents import Agent, Feedback, check_agent
from ambugym.experiments import run


class Climber(Agent):
    """Moves its threshold one step whenever a neighbouring one would have earned more."""

    action = 0

    def act(self, observation: np.ndarray) -> int:
        return self.action

    def learn(self, feedback: Feedback) -> None:
        self.action += int(np.sign(feedback.alternatives().argmax() - self.action))


if __name__ == "__main__":
    check_agent(Climber)
    result = run("busy", {"hospitals": Climber(), "distributor": "replicator"}, rounds=500)
    print(f"Ended at {result.thresholds}; the equilibrium is {result.equilibria[0].thresholds}.")
