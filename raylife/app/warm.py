"""Importing this loads all that an answer needs, so that the first is as quick as any other."""

import gc
import tempfile

from raylife.app.desk import Desk
from raylife.app.questions import EXAMPLES

_desk = Desk(lambda *_: None, tempfile.gettempdir())
_desk.answer(EXAMPLES["ball-bearings"] | {"example": "ball-bearings"})
_desk.plot(0)
gc.freeze()
