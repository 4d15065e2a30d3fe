"""The daemon of a service provider (SP): its evaluations, their history, and a client to ask it."""
