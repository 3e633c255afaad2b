"""The compiled module, with a plain message if a system library that it needs is missing."""

_DEBIAN_PACKAGES = {
    "libfmt": "libfmt-dev",
    "libgif": "libgif7",
    "libhwy": "libhwy1",
    "libmpfr": "libmpfr6",
    "libpng": "libpng16-16",
    "libtiff": "libtiff6",
    "libz.": "zlib1g",
}

try:
    from . import _core as core
except ImportError as error:
    for library, package in _DEBIAN_PACKAGES.items():
        if str(error).startswith(library):
            raise ImportError(f"{error}. On Debian it comes with the package {package}") from error
    raise

__all__ = ["core"]
