"""The experiment being worked on. Every edit enters here, and can be undone."""

import hashlib
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any, NamedTuple

from PySide6.QtCore import QObject, Signal
from PySide6.QtGui import QUndoCommand, QUndoStack

from kuracore.experiment.attachments.code import is_our_code
from kuracore.experiment.kept_edits import CurveStore, with_curves_of, with_kept
from kuracore.experiment.keys import STEERABLE, is_steerable
from kuracore.experiment.network_edits import Adjusted, ready_for_size, with_system
from kuracore.experiment.presets import OUTDATED, marked_note
from kuracore.experiment.sameness import same_physics
from kuracore.experiment.schema import Experiment, KeptRun
from kuracore.experiment.steering import in_force, resized, steered
from kuracore.files.saving import save_experiment
from kuracore.model.section import System
from kuracore.simulation.memory_check import check_memory
from kuracore.simulation.observables.choosing import to_measure


@dataclass(frozen=True)
class _State:
    experiment: Experiment
    path: Path | None
    saved: Experiment  # as it was opened or last saved
    recovered: bool = False  # it is in no file even if unedited, as after a crash
    remarks: Mapping[str, str] = field(default_factory=dict)
    set_aside: "_State | None" = None  # unsaved work that `visit` did not ask about
    digest: str = ""  # of the file at `path`, as it was opened or last saved


class Work(NamedTuple):
    """An experiment, and the file that it belongs in."""

    experiment: Experiment
    path: Path | None
    digest: str


def _digest_of(path: Path | None) -> str:
    with suppress(OSError):
        if path:
            with path.open("rb") as file:
                return hashlib.file_digest(file, "sha256").hexdigest()
    return ""


class _Swap(QUndoCommand):
    """An undo step. Doing and undoing both trade the document's state for the one held here."""

    def __init__(
        self, trade: Callable[[_State], _State], state: _State, label: str, gesture: int
    ) -> None:
        super().__init__(label)
        self._trade, self._state, self._gesture = trade, state, gesture

    def redo(self) -> None:
        self._state = self._trade(self._state)

    undo = redo

    def id(self) -> int:
        return self._gesture

    def mergeWith(self, other: QUndoCommand) -> bool:
        return True  # Qt asks only about commands of the same gesture


class Document(QObject):
    changed = Signal()  # the experiment, or which of its sections are in force
    replaced = Signal()  # by another experiment altogether; comes before `changed`
    noticed = Signal(list)  # sentences on how a file was read
    trajectory_added = Signal(Path)

    def __init__(self, experiment: Experiment, path: Path | None, parent: QObject) -> None:
        super().__init__(parent)
        self.undo_stack = QUndoStack(self)
        self.steering_time: Callable[[], float] = lambda: 0.0
        self.may_discard: Callable[[], bool] = lambda: True
        self.may_leave_editor: Callable[[], bool] = lambda: True
        self._state = _State(experiment, path, experiment, digest=_digest_of(path))
        self._curves = CurveStore()  # of kept runs, so that the undo steps need hold none
        self._time = 0.0
        self._gestures, self._gesture = 0, -1  # a count, and the present drag's number or -1
        self._from_start_in = -1  # the drag whose edits hold from the start, as its first did
        self.shown = in_force(experiment, 0)  # what the panels show

    @property
    def experiment(self) -> Experiment:
        return self._state.experiment

    @property
    def path(self) -> Path | None:
        return self._state.path

    @property
    def remarks(self) -> Mapping[str, str]:
        """What else the last edit had to change, by the path of the field that was edited."""
        return self._state.remarks

    @property
    def modified(self) -> bool:
        """Whether there are unsaved edits. A change of the view is not one."""
        return self._state.recovered or not self._equals_but_for_view(self._state.saved)

    def _equals_but_for_view(self, other: Experiment) -> bool:
        return self.experiment.model_copy(update={"view": other.view}) == other

    @property
    def shown_note(self) -> str:
        """The note, marked if edits may have made it untrue."""
        saved, now, note = self._state.saved, self.experiment, marked_note(self.experiment)
        if note and note == now.note == saved.note and not same_physics(saved, now):
            return OUTDATED + note.removeprefix(OUTDATED)
        return note

    def mark_outdated_note(self) -> None:
        """Mark an edited preset's note as outdated, so that no file passes it off as its own."""
        if (note := marked_note(self.experiment)) != self.experiment.note:
            marked = self.experiment.model_copy(update={"note": note})
            self._set(replace(self._state, experiment=marked))

    def edit(self, values: Mapping[str, Any], label: str = "") -> None:
        """Set values by their paths. On InputError, nothing has changed."""
        names = {path.partition(".")[0] for path in values}
        if names == {"view"}:
            self._set(replace(self._state, experiment=self.experiment.edit(values)))
        elif names == {"system"}:
            fields = {path.partition(".")[2]: value for path, value in values.items()}
            system = self.experiment.system.replace(**fields)
            check_memory(self.experiment.model_copy(update={"system": system}))
            self.adjust(with_system(self.experiment, system), label, next(iter(values)))
        elif all(map(is_steerable, values)):
            self._steer(self.shown.edit(values), names, label)
        else:
            self.push(self.experiment.edit(values), label)

    def adjust(self, adjusted: Adjusted, label: str, path: str) -> None:
        """Take an edit of the field at `path` that has changed other things too."""
        remarks = {path: " ".join(adjusted.remarks)} if adjusted.remarks else {}
        self.push(adjusted.experiment, label, remarks)

    def resize(self, system: System, label: str, **sections: Any) -> None:
        """Change N or D, fitting the rest to them, and set these sections from the start."""
        check_memory(self.experiment.model_copy(update={"system": system}))
        ready = ready_for_size(self.experiment, system.oscillators).experiment
        self.push(steered(resized(ready, system), 0, sections), label)

    def clear_steering(self) -> None:
        """Make the values now in force hold from the start."""
        self.push(self.shown, "Clear steering")

    def load(
        self,
        experiment: Experiment,
        path: Path | None = None,
        *,
        keeping: bool = True,
    ) -> bool:
        """Open another experiment. Returns False if the user would rather keep the present one.

        While `keeping`, the kept runs stay, unless the other experiment has some of its own.
        """
        return self._open([Work(experiment, path, _digest_of(path))], False, keeping)

    def restore(self, works: Sequence[Work], *, unsaved: bool) -> bool:
        """Open the `works` of a window that has crashed."""
        return self._open(works, unsaved, keeping=True)

    def _open(self, works: Sequence[Work], unsaved: bool, keeping: bool) -> bool:
        """Show the last of the works, and set the others aside. False if the user declines."""
        kept = self.experiment.kept
        kept_stay = keeping and not any(each.experiment.kept for each in works)
        if not self.may_leave_editor() or not (
            self._loses_nothing(kept_stay) or self.may_discard()
        ):
            self.changed.emit()
            return False
        state = None
        for n, (experiment, path, digest) in enumerate(works, 1):
            shown = with_kept(experiment, kept) if kept_stay else experiment
            recovered, label = unsaved or n < len(works), f"Open {experiment.title}".strip()
            state = _State(shown, path, experiment, recovered, set_aside=state, digest=digest)
            self.undo_stack.push(_Swap(self._trade_whole, state, label, -1))
        return True

    @property
    def works(self) -> list[Work]:
        """The works that are set aside, the earliest first, and then the present one."""
        works: list[Work] = []
        state: _State | None = self._state
        while state:
            works.insert(0, Work(state.experiment, state.path, state.digest))
            state = state.set_aside
        return works

    def is_changed_on_disk(self) -> bool:
        """Whether something else has written its file since that was opened or saved here."""
        return _digest_of(self.path) not in ("", self._state.digest)

    def _loses_nothing(self, kept_stay: bool) -> bool:
        """Whether another experiment can be opened without asking about this one.

        Edits of a preset are no reason to ask, since Undo brings them back. Code that was written
        for it and is in no file is a reason, and so are unsaved kept runs that would go.
        """
        saved, kept = self._state.saved, self.experiment.kept
        if self.has_work_set_aside or (kept and kept != saved.kept and not kept_stay):
            return False
        unedited = not self._state.recovered and self._equals_but_for_view(with_kept(saved, kept))
        return unedited or self._is_only_a_preset()

    def visit(self, experiment: Experiment) -> bool:
        """Open a run of this experiment's sweep. Unsaved work is asked about later, not now."""
        if not self.may_leave_editor():
            return False
        # A run of the user's own work has a note, as a preset has, but edits of it are work too.
        is_own = self.has_work_set_aside and not same_physics(self._state.saved, self.experiment)
        unsaved = self.modified and (is_own or not self._is_only_a_preset())
        aside = self._state if unsaved else self._state.set_aside
        shown = with_kept(experiment, self.experiment.kept)
        state = _State(shown, None, experiment, set_aside=aside)
        self.undo_stack.push(_Swap(self._trade_whole, state, f"Open {experiment.title}", -1))
        return True

    @property
    def has_work_set_aside(self) -> bool:
        return self._state.set_aside is not None

    def return_to_work_set_aside(self) -> None:
        if aside := self._state.set_aside:
            self.undo_stack.push(_Swap(self._trade_whole, aside, "Leave the sweep's run", -1))

    def _is_only_a_preset(self) -> bool:
        """Whether it began as a preset, has no file, and holds no code that is nowhere else."""
        saved = self._state.saved
        known = {None, *(lane.code for lane in saved.integrator)}
        written = any(
            not (lane.code in known or lane.path or is_our_code(lane.code or ""))
            for lane in self.experiment.integrator
        )
        return bool(saved.note) and not (self.path or self._state.recovered or written)

    def save(self, path: Path) -> None:
        self.mark_outdated_note()
        save_experiment(self.experiment, path)
        aside, digest = self._state.set_aside, _digest_of(path)
        self._set(_State(self.experiment, path, self.experiment, set_aside=aside, digest=digest))

    def mark_saved(self, experiment: Experiment) -> None:
        """Note that this experiment is in a file, unless the document was edited meanwhile."""
        if self._equals_but_for_view(experiment):
            self._set(replace(self._state, saved=experiment, recovered=False))

    def set_dragging(self, dragging: bool) -> None:
        """Begin or end a drag, whose edits are all undone in one step."""
        self._gestures += 1
        self._gesture = self._gestures if dragging else -1

    def show_time(self, t: float) -> None:
        """Let the panels show what is in force at this moment."""
        self._time = t
        shown = in_force(self.experiment, t)
        if any(getattr(shown, name) is not getattr(self.shown, name) for name in STEERABLE):
            self._set(self._state)

    def _steer(self, edited: Experiment, names: set[str], label: str) -> None:
        if edited != self.shown:
            goes_on = self._from_start_in == self._gesture >= 0
            t = 0.0 if goes_on else self.steering_time()
            self._from_start_in = -1 if t else self._gesture
            experiment = steered(
                self.experiment, t, {name: getattr(edited, name) for name in names}
            )
            self._time = max(t, self._time)
            self.push(experiment, label)

    def push(
        self, experiment: Experiment, label: str, remarks: Mapping[str, str] | None = None
    ) -> None:
        """Replace the experiment, in one step that can be undone. Raises InputError."""
        if experiment != self.experiment:
            check_memory(experiment, to_measure(experiment, []), watched=True)
            state = replace(self._state, experiment=experiment, remarks=remarks or {})
            self.undo_stack.push(_Swap(self._trade_experiment, state, label, self._gesture))

    def set_curves(self, run: KeptRun) -> None:
        """Give a kept run the curves that were computed for it. That is no step to undo."""
        self._curves.add(run)
        self._set(replace(self._state, experiment=with_curves_of(self.experiment, run)))

    def _trade_experiment(self, other: _State) -> _State:
        old, experiment = self._state, self._curves.put_back(other.experiment)
        # The view is not part of the history, but one made for another D or N may not fit.
        if experiment.system.replace(seed=old.experiment.system.seed) == old.experiment.system:
            experiment = experiment.model_copy(update={"view": old.experiment.view})
        self._set(replace(old, experiment=experiment, remarks=other.remarks))
        return replace(old, experiment=self._curves.take_out(old.experiment))

    def _trade_whole(self, other: _State) -> _State:
        old, self._time = self._state, 0.0
        self._state = replace(other, experiment=self._curves.put_back(other.experiment))
        self.shown = in_force(other.experiment, 0)
        self.replaced.emit()
        self.changed.emit()
        return replace(old, experiment=self._curves.take_out(old.experiment))

    def _set(self, state: _State) -> None:
        self._state = state
        self.shown = in_force(state.experiment, self._time)
        self.changed.emit()
