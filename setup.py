"""Adds the C core to the build. Everything else is in pyproject.toml."""

from setuptools import setup

setup(
    cffi_modules=["native/build_extension.py:builder"],
    options={"bdist_wheel": {"py_limited_api": "cp311"}},
)
