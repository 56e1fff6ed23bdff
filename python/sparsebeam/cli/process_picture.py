"""`process --spectrum`: the picture is made in the same pass as the beams, before they are kept."""

from contextlib import ExitStack
from pathlib import Path

from ..batch.tap import tapped
from ..formats.atomic import atomic_write
from ..formats.recordings.recording import Recording
from ..maths.types import Samples


class Picture(ExitStack):
    """Without a path it does nothing. Read `recording` in place of the one given.

    The file appears when the `with` ends without an exception.
    """

    def __init__(self, path: Path | None, recording: Recording, labels: list[str]) -> None:
        super().__init__()
        self.recording, self._path, self._labels = recording, path, labels
        if path is None:
            return
        from ..batch.spectra import Spectrum, check_picture_name  # Matplotlib is slow to import

        check_picture_name(path)
        self._before = Spectrum(recording.n_channels, recording)
        self._after = Spectrum(len(labels), recording)
        if recording.is_seekable:
            self._before.read(recording)
        else:
            self.recording = tapped(recording, self._before.hear)
        self._file = self.enter_context(atomic_write(path))

    def hear_beams(self, beams: Samples) -> None:
        if self._path:
            self._after.hear(beams)

    def draw(self) -> None:
        if self._path:
            from ..batch.spectra import draw_spectra

            spectra = self._before, self._after
            draw_spectra(self._file, self._path.suffix, self.recording, spectra, self._labels)
            self._file.flush()  # a full disk must show before the beam replaces anything
