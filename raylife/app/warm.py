"""Importing this loads all that an answer needs, so that the first is as quick as any other."""

import gc
import tempfile

from raylife.app.desk import Desk

_desk = Desk(lambda *_: None, tempfile.gettempdir())
_desk.hold(("warm.csv", b"hours\n3\n5\n8\n11\n13\n14+\n"))
for _model in ("lognormal", "weibull"):  # PyMC's graph of each is kept for any other data
    _desk.answer({"question": "life", "model": _model})
_desk.plot(0)
gc.freeze()
