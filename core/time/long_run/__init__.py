"""What lasts in a changing model, what can be proved of it, and what there is to say of it."""
