"""What the operators share: finding the mouth, reporting bad input, and long work that can be cancelled."""

import time
from pathlib import Path
from typing import TYPE_CHECKING, Any

import bpy
from bpy import props

from ..addon.mouth.operations import current_mouth
from ..addon.settings.remedies import in_sidebar_words
from ..core.errors import ArtirigError
from ..core.notices import listening
from ..core.progress import Work, finish
from ..scene.mouth.objects import Mouth
from ..scene.viewport import window

FILE_PATH: Any = props.StringProperty(subtype="FILE_PATH", options={"SKIP_SAVE", "HIDDEN"})
SAVE_PROPERTIES = {"filepath": FILE_PATH, "check_existing": props.BoolProperty(default=True, options={"HIDDEN"})}
SECONDS_BETWEEN_REDRAWS, WORK_PER_REDRAW, MAX_BUSY_SECONDS = 0.1, 10, 3
# Only these events pass through while work runs, so the user can turn the view but not change what the work reads.
NAVIGATION_EVENTS = {"MIDDLEMOUSE", "WHEELUPMOUSE", "WHEELDOWNMOUSE", "MOUSEMOVE", "TRACKPADPAN", "TRACKPADZOOM"}


class BaseOperator(bpy.types.Operator):
    """The base of all operators. A subclass implements `run`, whose bad input and notices become reports."""

    if TYPE_CHECKING:  # properties are made from tables, which a type checker cannot see
        filepath: str

        def __getattr__(self, name: str) -> Any: ...

    def run(self, context: Any) -> None:
        raise NotImplementedError

    def execute(self, context: Any) -> set[Any]:
        try:
            with listening(self.warn):
                self.run(context)
        except ArtirigError as error:
            return self.report_error(error)
        return {"FINISHED"}

    def warn(self, *texts: str) -> None:
        for text in texts:
            self.report({"WARNING"}, in_sidebar_words(text))

    def report_error(self, error: ArtirigError) -> set[Any]:
        self.report({"ERROR"}, in_sidebar_words(str(error)))
        return {"CANCELLED"}


class MouthOperator(BaseOperator):
    """An operator on the current mouth. Its `poll` tells the user why the button is disabled."""

    needs_build = False

    @classmethod
    def poll(cls, context: Any) -> bool:
        mouth = current_mouth(context)
        if mouth is None:
            mouths = Mouth.all_in(context.scene)
            cls.poll_message_set("Choose a recording in the list" if mouths else "Import a recording first")
        elif mouth.coils.library:
            cls.poll_message_set("The mouth is linked from another file: make it local first")
        elif cls.needs_build and not mouth.is_built:
            cls.poll_message_set("Build the mouth first")
        elif reason := cls.unmet_requirement(context):
            cls.poll_message_set(reason)
        else:
            return True
        return False

    @classmethod
    def unmet_requirement(cls, context: Any) -> str:
        """Returns what else the user must do first, or "" if the operator can run."""
        return ""

    def ask_for_file(self, context: Any, suffix: str) -> set[Any]:
        """Opens the file browser, offering the recording's name with `suffix`."""
        self.filepath = self.mouth(context).source.stem + suffix
        context.window_manager.fileselect_add(self)
        return {"RUNNING_MODAL"}

    @staticmethod
    def mouth(context: Any) -> Mouth:
        mouth = current_mouth(context)
        assert mouth
        return mouth


class LongOperator(MouthOperator):
    """An operator for long work. A subclass implements the generator `working`.

    From a script it runs to the end at once. From the interface it is modal: it advances at each tick of a timer, shows
    its progress in the status bar, and can be cancelled with Esc.
    """

    _work: Work[None]
    _timer: Any = None
    _paused_at: float
    _is_interactive = False  # an `invoke` that first opens a dialog sets this, so that `execute` runs modally

    def working(self, context: Any) -> Work[None]:
        raise NotImplementedError

    def after_work(self, context: Any) -> None:
        """Is called when work that was started in the interface has ended well."""

    def run(self, context: Any) -> None:
        finish(self.working(context))

    def execute(self, context: Any) -> set[Any]:
        return self.start_modal(context) if self._is_interactive else super().execute(context)

    def start_modal(self, context: Any) -> set[Any]:
        """Starts the work as a modal operator or, if Blender has no window, runs it to the end."""
        if bpy.app.background:
            return BaseOperator.execute(self, context)
        window.set_playing(context, False)  # It would take the processor from the work.
        manager = context.window_manager
        self._work, self._timer = self.working(bpy.context), manager.event_timer_add(0.01, window=context.window)
        self._paused_at = time.monotonic()
        manager.modal_handler_add(self)
        return {"RUNNING_MODAL"}

    def modal(self, context: Any, event: Any) -> set[Any]:
        if event.type == "ESC":
            self.cancel(context)
            self.report({"INFO"}, "Cancelled")
            return {"CANCELLED"}
        if event.type != "TIMER":
            return {"PASS_THROUGH" if event.type in NAVIGATION_EVENTS else "RUNNING_MODAL"}
        # Where a redraw is slow, as without a graphics card, the work must still get most of the time.
        redraw_s = time.monotonic() - self._paused_at
        deadline = time.monotonic() + min(max(SECONDS_BETWEEN_REDRAWS, WORK_PER_REDRAW * redraw_s), MAX_BUSY_SECONDS)
        is_running = False
        try:
            with listening(self.warn):
                for step, fraction in self._work:
                    if time.monotonic() > deadline:
                        context.workspace.status_text_set(f"{step}: {fraction:.0%}.  Esc cancels")
                        is_running, self._paused_at = True, time.monotonic()
                        return {"RUNNING_MODAL"}
            self.after_work(context)
            return {"FINISHED"}
        except ArtirigError as error:
            return self.report_error(error)
        finally:
            if not is_running:
                self.cancel(context)

    def cancel(self, context: Any) -> None:
        if self._timer is None:  # A dialog or the file browser was dismissed before the work began.
            return
        self._work.close()
        context.window_manager.event_timer_remove(self._timer)
        context.workspace.status_text_set(None)
        for area in context.screen.areas:
            area.tag_redraw()


class LongSaveOperator(LongOperator):
    """Long work that asks for a file name with `suffix`. A subclass implements the generator `saving`."""

    suffix = ""

    def saving(self, context: Any, path: Path) -> Work[None]:
        raise NotImplementedError

    def invoke(self, context: Any, event: Any) -> set[Any]:
        self._is_interactive = True
        return self.start_modal(context) if self.filepath else self.ask_for_file(context, self.suffix)

    def working(self, context: Any) -> Work[None]:
        path = Path(bpy.path.ensure_ext(bpy.path.abspath(self.filepath), self.suffix))
        yield from self.saving(context, path)
        self.report({"INFO"}, f"Wrote {path}")
