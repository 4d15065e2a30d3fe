"""Describes the extension module fedrel.engine._native. setup.py runs it in the project's root."""

from pathlib import Path

from cffi import FFI

NATIVE = Path("native")
# A folder with entry points of its own declares them in a header that has the folder's name.
PARTS = ("bounds", "conditions", "minimal", "sampling")
HEADERS = ["fedrel.h", *(f"{x}/{x}.h" for x in PARTS if (NATIVE / x).is_dir())]

header = "".join((NATIVE / name).read_text(encoding="utf-8") for name in HEADERS)
builder = FFI()
# cffi has no preprocessor, so it gets the header without the directives.
builder.cdef("\n".join(line for line in header.splitlines() if not line.startswith("#")))
builder.cdef('extern "Python" int poll_from_core(void *, double);')
builder.set_source(
    "fedrel.engine._native",
    "\n".join(f'#include "{name}"' for name in HEADERS),
    sources=sorted(str(path) for path in NATIVE.rglob("*.c")),
    depends=sorted(str(path) for path in NATIVE.rglob("*.h")),
    include_dirs=[str(NATIVE)],
    libraries=["m"],
    # The C core's assertions are for `make sanitize`. Python's own flags usually define NDEBUG,
    # but CFLAGS in the environment replaces those flags.
    define_macros=[("NDEBUG", "1")],
    # Fused multiply-add is turned off, because it would make results depend on the processor.
    extra_compile_args=["-std=gnu11", "-O3", "-g0", "-ffp-contract=off", "-pthread"],
    extra_link_args=["-pthread"],
)
