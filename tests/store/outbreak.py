"""The office whose database `releases/0.1.0-in-an-outbreak.sql` keeps. All its counts follow formulas.

Release 0.1.0 ran it until days 40, 52 and 60. Before the last run Colne was silenced, and after it Ashby's confirmed
alert was acknowledged. By then it had told of Ashby, Brill, Derry and Ewell; Ewell had an all-clear on its plateau.
"""

from tests.clinic import growing

KEPT_UNTIL = 60
READERS = {"epi": "", "sure": 'level = "confirmed"'}
WATCH = 'detectors = ["sast-robust", "ears-c1"]'


def series(length):
    steady = [100 + n * 7919 % 13 for n in range(200)]
    wave = growing(12) + growing(12, 294, -0.09)
    counts = {
        "Ashby": steady[:46] + growing(60),
        "Brill": steady[:42] + wave + steady,
        "Colne": steady[:52] + growing(12) + [300] * 100,
        "Derry": [*steady[:58], 125, *steady],
        "Ewell": steady[:30] + growing(10, rate=0.12) + [330] * 100,
    }
    return {place: own[:length] for place, own in counts.items()}
