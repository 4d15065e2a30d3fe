"""Describes the extension module fedrel.engine._native. setup.py runs it in the project's root."""

from pathlib import Path

from cffi import FFI

NATIVE = Path("native")

header = (NATIVE / "fedrel.h").read_text(encoding="utf-8")
builder = FFI()
builder.cdef("\n".join(line for line in header.splitlines() if not line.startswith("#")))
builder.cdef('extern "Python" int poll_from_core(void *, double);')
builder.set_source(
    "fedrel.engine._native",
    '#include "fedrel.h"',
    sources=sorted(str(path) for path in NATIVE.rglob("*.c")),
    depends=sorted(str(path) for path in NATIVE.rglob("*.h")),
    include_dirs=[str(NATIVE)],
    libraries=["m"],
    # Fused multiply-add would make the last bit depend on the processor.
    extra_compile_args=["-std=gnu11", "-O3", "-g0", "-ffp-contract=off", "-pthread"],
    extra_link_args=["-pthread"],
)
