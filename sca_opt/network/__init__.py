"""Frozen, validated input data."""

from sca_opt.network.congestion import Congestion
from sca_opt.network.corridor import Corridor
from sca_opt.network.network import Network
from sca_opt.network.rules import Rule

__all__ = ["Congestion", "Corridor", "Network", "Rule"]
