"""What the operators share: finding the mouth, reporting bad input, and long work that can be cancelled."""

import time
from pathlib import Path
from typing import TYPE_CHECKING, Any

import bpy
from bpy import props

from ..addon.mouth.operations import current_mouth
from ..core.errors import ArtirigError
from ..core.notices import listening
from ..core.progress import Work, finish
from ..scene.mouth.objects import Mouth

FILE_PATH: Any = props.StringProperty(subtype="FILE_PATH", options={"SKIP_SAVE", "HIDDEN"})
SAVE_PATH = {"filepath": FILE_PATH, "check_existing": props.BoolProperty(default=True, options={"HIDDEN"})}
SECONDS_BETWEEN_REDRAWS = 0.1
# While work runs, the view can be turned but nothing that it depends on can be changed.
NAVIGATION = {"MIDDLEMOUSE", "WHEELUPMOUSE", "WHEELDOWNMOUSE", "MOUSEMOVE", "TRACKPADPAN", "TRACKPADZOOM"}


class Operator(bpy.types.Operator):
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
            return self.refuse(error)
        return {"FINISHED"}

    def warn(self, text: str) -> None:
        self.report({"WARNING"}, text)

    def refuse(self, error: ArtirigError) -> set[Any]:
        self.report({"ERROR"}, str(error))
        return {"CANCELLED"}


class OnMouth(Operator):
    needs_build = False

    @classmethod
    def poll(cls, context: Any) -> bool:
        mouth = current_mouth(context)
        if mouth is None:
            several = Mouth.all_in(context.scene)
            cls.poll_message_set("Select a part of one of the mouths" if several else "Import a recording first")
        elif mouth.coils.library:
            cls.poll_message_set("The mouth is linked from another file: make it local first")
        elif cls.needs_build and not mouth.is_built:
            cls.poll_message_set("Build the mouth first")
        elif reason := cls.lacks(context):
            cls.poll_message_set(reason)
        else:
            return True
        return False

    @classmethod
    def lacks(cls, context: Any) -> str:
        """What else the user must do first, if anything."""
        return ""

    def ask_for_file(self, context: Any, ending: str) -> set[Any]:
        """Opens the file browser, offering the recording's name with `ending`."""
        self.filepath = self.mouth(context).source.stem + ending
        context.window_manager.fileselect_add(self)
        return {"RUNNING_MODAL"}

    @staticmethod
    def mouth(context: Any) -> Mouth:
        mouth = current_mouth(context)
        assert mouth
        return mouth


class Long(OnMouth):
    """Runs `steps` at once from a script; from the interface, a little at a time, with progress and Esc."""

    _steps: Work[None]
    _timer: Any
    _is_interactive = False  # set by an invoke that asks for something first

    def steps(self, context: Any) -> Work[None]:
        raise NotImplementedError

    def run(self, context: Any) -> None:
        finish(self.steps(context))

    def execute(self, context: Any) -> set[Any]:
        return self.start(context) if self._is_interactive else super().execute(context)

    def start(self, context: Any) -> set[Any]:
        if bpy.app.background:
            return Operator.execute(self, context)
        manager = context.window_manager
        self._steps, self._timer = self.steps(bpy.context), manager.event_timer_add(0.01, window=context.window)
        manager.modal_handler_add(self)
        return {"RUNNING_MODAL"}

    def modal(self, context: Any, event: Any) -> set[Any]:
        if event.type == "ESC":
            self.cancel(context)
            self.report({"INFO"}, "Cancelled")
            return {"CANCELLED"}
        if event.type != "TIMER":
            return {"PASS_THROUGH" if event.type in NAVIGATION else "RUNNING_MODAL"}
        until = time.monotonic() + SECONDS_BETWEEN_REDRAWS
        is_running = False
        try:
            with listening(self.warn):
                for step, share in self._steps:
                    if time.monotonic() > until:
                        context.workspace.status_text_set(f"{step}: {share:.0%}.  Esc cancels")
                        is_running = True
                        return {"RUNNING_MODAL"}
            return {"FINISHED"}
        except ArtirigError as error:
            return self.refuse(error)
        finally:
            if not is_running:
                self.cancel(context)

    def cancel(self, context: Any) -> None:
        self._steps.close()
        context.window_manager.event_timer_remove(self._timer)
        context.workspace.status_text_set(None)
        for area in context.screen.areas:
            area.tag_redraw()


class LongSave(Long):
    """Long work that ends in a file with that `ending`."""

    ending = ""

    def saving(self, context: Any, path: Path) -> Work[None]:
        raise NotImplementedError

    def invoke(self, context: Any, event: Any) -> set[Any]:
        self._is_interactive = True
        return self.start(context) if self.filepath else self.ask_for_file(context, self.ending)

    def steps(self, context: Any) -> Work[None]:
        path = Path(bpy.path.ensure_ext(bpy.path.abspath(self.filepath), self.ending))
        yield from self.saving(context, path)
        self.report({"INFO"}, f"Wrote {path}")
