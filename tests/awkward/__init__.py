"""Seeded awkward models, and a brute-force judge of Skerry's answers to them. Only `compare` imports Skerry."""
