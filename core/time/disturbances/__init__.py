"""What chance decides from outside the population: the state of the environment, and catastrophes."""
