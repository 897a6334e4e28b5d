"""hempctl without libtool's wrapper script, which takes many times as long to start as it does."""

from .core import BUILD, program

_WRAPPED = BUILD / "bin/.libs/hempctl"
COMMAND = (["env", f"LD_LIBRARY_PATH={BUILD}/hemp/client/.libs", str(_WRAPPED)]
           if _WRAPPED.exists() else [program("hempctl")])
