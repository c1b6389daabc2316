"""The interface of a model: how a family declares itself, and what its systems offer."""
