"""`phasewise check`: every problem of a model, without analysing it."""

from phasewise.cli import HelpGroup
from phasewise.inputs.notes import showing_notes
from phasewise.inputs.wording import listed
from phasewise.loading import load_model
from phasewise.model.consistency import SECTION_LIMITS
from phasewise.model.notes import notes
from phasewise.options import Files, MissionTime, TopGates, seconds_of
from phasewise.report.text import printable

GROUP = HelpGroup.FILES


def command(files: Files, mission_time: MissionTime = None, top_gates: TopGates = None) -> None:
    """Report all of a model's errors at once, and note what it leaves out or does not use."""
    on_files: list[str] = []
    with showing_notes(on_files.append):
        model = load_model(files, seconds_of(mission_time), top_gates)
    sizes = {section: len(getattr(model, section)) for section in SECTION_LIMITS}
    counts = listed(f"{size:,} {section[:-1] if size == 1 else section}" for section, size in sizes.items())
    print(printable(f"{files[0]}: ok, with {counts}."))
    for note in (*on_files, *notes(model)):
        print(printable(f"note: {note}"))
