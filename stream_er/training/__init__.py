"""The way in to training, which `stream_er.learning` does."""

from stream_er.learning.trainer import Trained, configure, train

__all__ = ["Trained", "configure", "train"]
