"""Seasons, good and bad years, catastrophes and the timeline, wrapped around the plain system of any family."""
