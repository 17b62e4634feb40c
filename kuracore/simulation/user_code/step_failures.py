"""What went wrong in a user's method, in words and with the user's own line."""

import re
import signal
import traceback
from dataclasses import dataclass, replace

from kuracore.notation import short
from kuracore.simulation.user_code.step_messages import Failure
from kuracore.summaries import shortened

_MOST_FRAMES, _LONGEST_MESSAGE = 12, 2000
_DUMPED_FRAME = re.compile(r'File "(.*)", line (\d+) in (.+)')


@dataclass(frozen=True)
class UsersFile:
    code: str
    source: str

    @property
    def compiled_name(self) -> str:
        """The code's name in tracebacks: ASCII, and no file's, so that no other lines show."""
        return "your method"

    def failure(self, what: str, frames: list[tuple[int, str]], error: str = "") -> Failure:
        """Describe a failure. `frames` are the user's lines and functions, innermost last."""
        if not frames:
            return Failure(f"{self.source}: {what}", error)
        line = frames[-1][0]
        reason = f"{what} (line {line} of {self.source}: {shortened(self._text(line))})"
        lines = ["Traceback (most recent call last):"]
        for number, function in frames[-_MOST_FRAMES:]:
            lines.append(f'  File "{self.source}", line {number}, in {function}')
            lines.append(f"    {self._text(number)[:_LONGEST_MESSAGE]}")
        return Failure(reason, "\n".join([*lines, error or what]), line)

    def frames_of(self, error: BaseException) -> list[tuple[int, str]]:
        if isinstance(error, SyntaxError) and error.filename == self.compiled_name:
            return [(error.lineno, "<module>")] if error.lineno else []
        return [
            (line, frame.f_code.co_name)
            for frame, line in traceback.walk_tb(error.__traceback__)
            if frame.f_code.co_filename == self.compiled_name
        ]

    def raised(self, error: BaseException) -> Failure:
        said = traceback.format_exception_only(error)
        first = next((n for n, line in enumerate(said) if not line.startswith(" ")), 0)
        message = "".join(said[first:]).strip()[:_LONGEST_MESSAGE]
        what = message.partition("\n")[0][:300]
        if isinstance(error, ModuleNotFoundError):
            what += "; a method is one file, and can import only installed packages"
        failure = self.failure(what, self.frames_of(error), message)
        outside = isinstance(error, ImportError | MemoryError | OSError)
        return replace(failure, may_not_recur=outside)

    def hung(self, dump: str, seconds: float, *, loading: bool) -> Failure:
        what = "loading the file" if loading else "a step"
        return self.failure(
            f"{what} did not end within {short(seconds)} s; if it is only slow, raise the "
            "lane's timeout",
            self._frames_in(dump),
        )

    def crashed(self, dump: str, status: int | None) -> Failure:
        how = f"with status {status}"
        if status and -status in list(signal.Signals):
            how = f"on the signal {signal.Signals(-status).name}"
        if found := re.search(r"(?:Fatal Python error|Windows fatal exception): (.+)", dump):
            how = f"with the error '{found[1].strip()}'"
        return self.failure(f"the step's process crashed {how}", self._frames_in(dump))

    def _frames_in(self, dump: str) -> list[tuple[int, str]]:
        """Return the user's frames, innermost last, from what `faulthandler` wrote."""
        found = reversed(_DUMPED_FRAME.findall(dump))
        return [(int(line), name) for file, line, name in found if file == self.compiled_name]

    def _text(self, line: int) -> str:
        lines = self.code.split("\n")
        return lines[line - 1].strip() if 0 < line <= len(lines) else ""
