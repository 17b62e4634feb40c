"""Whether OpenGL can be used. Without it, a single OpenGL widget would blank the whole window."""

import os
from functools import cache

from PySide6.QtGui import QGuiApplication, QOffscreenSurface, QOpenGLContext


@cache
def opengl_works() -> bool:
    if os.environ.get("KURASCOPE_NO_OPENGL") or QGuiApplication.platformName() in (
        "offscreen",
        "minimal",
    ):
        return False
    context, surface = QOpenGLContext(), QOffscreenSurface()
    surface.create()
    if not context.create() or context.isOpenGLES() or not context.makeCurrent(surface):
        return False
    try:
        if (context.format().majorVersion(), context.format().minorVersion()) < (2, 1):
            return False
        from kurascope.spheres.gl_surface import can_draw

        return can_draw()
    except Exception:  # PyOpenGL reports a missing or mismatched library in many ways
        return False
    finally:
        context.doneCurrent()
