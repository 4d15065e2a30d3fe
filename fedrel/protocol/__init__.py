"""The mathematics of an evaluation: numbers in, numbers out. fedrel.daemon carries them.

No module here opens a socket, so every round can be run and checked in one process.
"""
