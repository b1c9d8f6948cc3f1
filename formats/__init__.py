"""Reads files into plain data, and writes them back. Nothing here imports bpy.

The sub-packages have one module for each format:

    ema/          articulography: Carstens, NDI Wave, EST tracks, MVIEW and other .mat files, CSV and bare matrices
    emu/          EMU bundles: SSFF tracks and annotations
    mocap/        motion capture: C3D, TRC and BVH
    annotation/   time-aligned labels and mouth cues: TextGrid, .lab, MLF, TIMIT, MBROLA and Rhubarb
    audio/        sound files, and speech synthesis with eSpeak NG
    scans/        anatomy: OBJ, PLY and STL surfaces, tetrahedral meshes, NIfTI and DICOM volumes, and landmarks
    stored/       Artirig's own versioned files: speakers, speech models, mappings, presets and settings

The modules beside them are shared. `detect.read_recording` reads any recording, `contents` tells what else a file is,
and `companions` finds the audio and labels that belong to a recording. `source`, `files`, `text`, `table` and
`json_and_toml` serve the readers. `results` and `html` format tables and pages. Files that users see are written
through `outputs`, which relies on `ownership`, `locking` and `windows`.

To add a recording format:

1. Write a module in ema/ or mocap/ with a `read(source)` that returns `source.recording(format_name, coils, ...)`, and
   a test of the file's first bytes. ema/est.py is a short reader, and mocap/c3d_file.py has both. Keep the file's
   units and axes, and guess no roles. Refuse with `source.refuse(cause, cure)`.
2. Register it in `detect.reader_for`, and name it in `detect.SUPPORTED_FORMATS`. A text table that only its header
   identifies is registered in `detect._read_table` instead. `detect.UNSUPPORTED_MEASUREMENTS` and
   `detect.FOREIGN_SIGNATURES` are tried first, so take the format out of them if it is there.
3. Add its usual ending to `companions.RECORDING_SUFFIXES`, by which folders are searched and files are dropped.
4. If it can hold optical face markers, add its name to `OPTICAL_FORMATS` in addon/face/marker_reading.py.
5. Test it in tests/unit/formats, and give it a row in docs/formats.md.
"""
