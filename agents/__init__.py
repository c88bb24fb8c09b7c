"""Learners, each of which can play a hospital or the distributor."""

from ..envs.agent import Agent, AgentError, Feedback, Seat
from .catalogue import make_agent
from .checker import check_agent
from .deep import SB3Agent
from .exp3 import Exp3
from .fictitious_play import FictitiousPlay
from .fixed import Fixed
from .logit import LogitResponse
from .q_learning import QLearning
from .regret_matching import RegretMatching
from .replicator import Replicator
from .replicator_equation import replicator_equation
from .saving import load_agent, save_agent
from .wolf import WolfPHC

__all__ = [
    "Agent",
    "AgentError",
    "Exp3",
    "Feedback",
    "FictitiousPlay",
    "Fixed",
    "LogitResponse",
    "QLearning",
    "RegretMatching",
    "Replicator",
    "SB3Agent",
    "Seat",
    "WolfPHC",
    "check_agent",
    "load_agent",
    "make_agent",
    "replicator_equation",
    "save_agent",
]
