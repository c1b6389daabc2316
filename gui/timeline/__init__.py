"""The strip under the trajectory, and the forms of its events and catastrophes."""
