"""Fitting a family's chances of turnover to surveys."""
