"""What every part of the window may know. Parts never know each other."""

from dataclasses import dataclass

from kurascope.document import Document
from kurascope.player import Player
from kurascope.theme import Theme


@dataclass(frozen=True)
class Workspace:
    document: Document
    player: Player
    theme: Theme
    opengl: bool
