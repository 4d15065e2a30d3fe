"""Decides what a domain answers: by its config, its budgets and its operator's approvals."""
