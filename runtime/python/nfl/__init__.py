"""Proves things about neural feedback loops.

    result = nfl.verify("pendulum.nfl", budget=5, gap=0.01)
    result.specs["gentle"].verdict

NFL's docs/python.md is the manual.
"""

from . import _library
from ._library import Diagnostic, Error, InternalError, ModelWarning
from ._model import Model, compile, verify
from ._result import Result, Run, Spec, merge
from ._simulation import Simulation

__version__ = _library.decode(_library.c.nfl_version())

__all__ = ["Diagnostic", "Error", "InternalError", "Model", "ModelWarning", "Result", "Run",
           "Simulation", "Spec", "compile", "merge", "verify"]

# Tracebacks then say nfl.Error.
for _class in (Error, InternalError, ModelWarning):
    _class.__module__ = __name__
