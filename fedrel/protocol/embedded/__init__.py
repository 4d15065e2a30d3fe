"""Implements the `embedded` method, in which each domain solves its network inside the backbone.

The modules use these terms, which docs/protocol.md derives:

- g is the probability that a domain is not split.
- Q0 is the backbone's unreliability, and Q_i the same with domain i's network in place of its node.
- Harm is the probability of splits that bring the service down although the backbone works.
- Survival is the probability of splits that the service survives.

The thorough variant also counts the outcomes in which a pair of domains is split.
"""
