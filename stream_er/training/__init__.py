"""From a sample to a configuration and a model."""

from stream_er.training.configuring import Trained, configure, train

__all__ = ["Trained", "configure", "train"]
