"""Turns drawn routes into cells of the globe (H3), so that two can be compared as sets.

One side takes a cell for every `STEP_KM` of its route, and the other every cell within 100 m of its
own. Cells are smaller than a step, so each match stands for one step of shared route.
"""

import math
from collections.abc import Iterable, Sequence

from fedrel.engine.geography.places import KM_A_DEGREE, Place
from fedrel.engine.geography.tracks import Track

STEP_KM = 0.2
_RESOLUTION = 10
# Routes meet at their sites by necessity, so this much at each end is not compared.
_LEAD_IN_KM = 0.3
_BAND_STEP_KM, _BAND_OFFSETS_KM = 0.05, (-0.11, -0.055, 0.0, 0.055, 0.11)
# A band has up to this many cells for each kilometre, where the cells are smallest.
_BAND_CELLS_A_KM, _SPARE = 37, 50

Lines = Iterable[Sequence[Place]]


def set_sizes(kilometres: int) -> tuple[int, int]:
    """Returns the sizes to which the steps and the band of so long a route are padded."""
    return round(kilometres / STEP_KM) + _SPARE, kilometres * _BAND_CELLS_A_KM + _SPARE


def _cell(longitude: float, latitude: float) -> int:
    from h3.api import basic_int

    return int(basic_int.latlng_to_cell(max(min(latitude, 90), -90), longitude, _RESOLUTION))


def step_cells(lines: Iterable[tuple[Sequence[Place], Sequence[bool]]]) -> set[int]:
    """Returns a cell for each step. Each line says which of its ends are those of the segment."""
    found, ahead = set(), STEP_KM / 2
    for line, (is_first, is_last) in lines:
        track = Track(line, STEP_KM)
        start, end = _LEAD_IN_KM * is_first, track.kilometres - _LEAD_IN_KM * is_last
        # The steps run on from line to line, so that a route in many short pieces gets no more.
        while ahead < track.kilometres:
            if start <= ahead <= end:
                found.add(_cell(*track.place(ahead)))
            ahead += STEP_KM
        ahead -= track.kilometres
    return found


def band_cells(lines: Lines) -> set[int]:
    """Returns the cells that come within 100 m of the lines."""
    found = set()
    for track in (Track(line, _BAND_STEP_KM) for line in lines):
        before = track.place(0)
        for step in range(1, track.count + 1):
            x, y = here = track.place(step * track.step)
            narrowing = max(math.cos(math.radians(y)), 1e-3)
            ahead = complex(((x - before[0] + 180) % 360 - 180) * narrowing, y - before[1])
            aside, before = 1j * ahead / (abs(ahead) or 1) / KM_A_DEGREE, here
            for offset in _BAND_OFFSETS_KM:
                found.add(_cell(x + offset * aside.real / narrowing, y + offset * aside.imag))
    return found
