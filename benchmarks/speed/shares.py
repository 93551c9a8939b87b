"""Where the CPU time of calibrating a scan goes, without Kafka and Redis."""

import cProfile
import pstats

from sbuv.models.calibration import albedo, coefficients, electronics
from sbuv.models.simulation.mission import Mission
from sbuv.models.stages.calibrate import coincidences, days
from sbuv.schemas import Scans, encode, topics
from sbuv.schemas.granules import join
from sbuv.streams.settings import Settings
from sbuv.streams.wiring.admission import decode_and_check
from tests.support.calibrating import Calibrating
from tests.support.journals import cut
from tests.support.missions import streamed

PARTS = {
    "Updating the offsets and ratios": electronics.update_electronics,
    "Computing the albedos": albedo.calibrate,
    "Monthly sums for the joint drift fit": days.add_albedos,
    "Encoding the outputs": encode,
    "Issuing each calibration": coefficients.issue,
    "Decoding and checking the scans": decode_and_check,
    "Keeping scans for SSBUV": coincidences.keep,
}


def main() -> None:
    preflight, *records = streamed(Mission(days=20, every_days=1, flights=0))
    scans = join([record for record in records if isinstance(record, Scans)])
    messages = list(map(encode, cut([scans], Settings().granule_scans)))
    replay = Calibrating(preflight, decode_and_check(messages[0], topics.SCANS, "", 0)[0])
    with cProfile.Profile() as profile:
        for message in messages[1:]:
            for output in replay.feed(decode_and_check(message, topics.SCANS, "", 0)[0]):
                encode(output)
    found = pstats.Stats(profile)
    for title, function in PARTS.items():
        code = function.__code__
        seconds = found.stats[code.co_filename, code.co_firstlineno, code.co_name][3]
        print(f"  {title:38} {seconds / found.total_tt:4.0%}")
    largest = max(own for _, _, own, _, _ in found.stats.values())
    print(f"No function takes over {largest / found.total_tt:.0%}, without those that it calls")
