"""What dated events and catastrophes do to a model's values and to its numbers."""
