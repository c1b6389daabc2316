"""Readers and checks that several families share."""
