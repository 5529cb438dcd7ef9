"""EEG from any board that BrainFlow supports."""

from bcid_drivers.brainflow.settings import BrainFlowSettings
from bcid_drivers.brainflow.source import BrainFlowSource

__all__ = ["BrainFlowSettings", "BrainFlowSource"]
