"""The settings for reading and preprocessing a recording."""

from dataclasses import dataclass
from pathlib import Path

from ...core.phonetics.ipa import ALPHABETS
from ...core.recording import MM_PER_UNIT
from .option import setting


@dataclass(frozen=True, kw_only=True, init=False, repr=False, eq=False)
class RecordingSettings:
    coils: str | None = setting(
        None,
        str,
        "layout",
        "Channel Roles",
        "Roles by channel number or name, as in tongue_tip=7,jaw=JAW; none=5 leaves a channel out",
        "ROLE=CHANNEL,...",
    )
    rate: float | None = setting(
        None,
        float,
        "layout",
        "Sample Rate (Hz)",
        "Samples per second, in place of the file's clock",
        "HZ",
        limits=(0.1, 100_000),
        start=200,
    )
    units: str | None = setting(
        None,
        str,
        "layout",
        "Units",
        "The length unit of the file's numbers, unless its header says",
        choices=tuple(MM_PER_UNIT),
    )
    axes: str | None = setting(
        None, str, "layout", "Axes", "The file's anterior, left and up axes, as in -x,+z,+y", "A,L,U"
    )
    channels: int | None = setting(
        None,
        int,
        "layout",
        "Channel Count",
        "How many channels a file without a header has",
        "N",
        limits=(1, 512),
        start=12,
    )
    column_order: str | None = setting(
        None,
        str,
        "layout",
        "Column Order",
        "For unnamed columns: their coils' roles, or the tool that made them (sparc, mngu0, articulatory, wav2avatar)",
        "TOOL|ROLE,...",
    )
    select: str | None = setting(
        None,
        str,
        "layout",
        "Trial or Speaker",
        "Which trial or speaker of a table, as in speaker=F01,trial=3",
        "COLUMN=VALUE,...",
    )
    preset: Path | str | None = setting(
        None, Path, "layout", "Preset", "A lab's saved layout; settings given beside it win", "FILE"
    )
    registered: bool = setting(
        False, bool, "layout", "Already in Head Frame", "The data is in the head frame already: move nothing"
    )
    allow_truncated: bool = setting(
        False, bool, "layout", "Allow Truncated", "Read what is left of a file that was cut short"
    )

    audio: Path | str | None = setting(None, Path, "companions", "Audio", "The recording's sound file", "FILE")
    labels: Path | str | None = setting(None, Path, "companions", "Labels", "A TextGrid, .lab or MLF file", "FILE")
    palate_trace: Path | str | None = setting(
        None,
        Path,
        "companions",
        "Palate Trace",
        "An outline of the palate, or a sweep in which a probe traces it",
        "FILE",
    )
    bite_plate: Path | str | None = setting(
        None, Path, "companions", "Bite Plate", "A sweep in which the speaker bites on a plate with sensors", "FILE"
    )
    speaker: Path | str | None = setting(
        None, Path, "companions", "Speaker File", "A saved speaker, in place of fitting one to this recording", "FILE"
    )
    companions: bool = setting(
        True,
        bool,
        "companions",
        "Find Companion Files",
        "Look beside the recording for audio, labels, palate and bite plate",
    )

    phone_tier: str | None = setting(
        None, str, "labels", "Phone Tier", "The tier of the labels that holds the phones, or none", "NAME"
    )
    alphabet: str | None = setting(
        None, str, "labels", "Alphabet", "How the phones are spelled", choices=("ipa", *ALPHABETS)
    )

    head_correction: bool = setting(
        True, bool, "preparation", "Head Correction", "Remove head motion with the references, unless that is done"
    )
    occlusal: bool = setting(
        True, bool, "preparation", "Occlusal Plane", "Turn the data into the occlusal plane, measured or estimated"
    )
    despike: bool = setting(True, bool, "preparation", "Remove Spikes", "Remove samples that leap away and back")
    max_gap: float = setting(
        0.1,
        float,
        "preparation",
        "Max Gap (s)",
        "Fill gaps of up to this many seconds; 0 fills none",
        "SECONDS",
        limits=(0, 10),
    )
    lowpass: float | None = setting(
        None,
        float,
        "preparation",
        "Low-Pass (Hz)",
        "Cut-off in Hz, 0 for none; by default 20, and none for a table already in the head frame",
        "HZ",
        limits=(0, 100_000),
        start=20,
    )
    reference_lowpass: float | None = setting(
        None,
        float,
        "preparation",
        "Reference Low-Pass (Hz)",
        "Cut-off in Hz for reference coils, 0 for none; by default a quarter of the other",
        "HZ",
        limits=(0, 100_000),
        start=5,
    )
    check_coils: bool = setting(
        True, bool, "preparation", "Check Coils", "Warn of coils that are dead, loose or were glued on again"
    )
    alignment: str = setting(
        "speaker",
        str,
        "preparation",
        "Alignment",
        "The speaker's own mouth, or the standard tongue without the jaw's motion, on which speakers can be compared",
        choices=("speaker", "standard"),
        titles=("Own Mouth", "Standard Tongue"),
    )
