"""Self-calibration in the stream: each year's season is summed, and solved once it has passed."""

from dataclasses import replace

import numpy as np

from sbuv.models.calibration import diffuser
from sbuv.models.folds.tracking import Solstice, Turn
from sbuv.models.monitoring import fits
from sbuv.models.selfcal import averages, seasons
from sbuv.models.selfcal.seasons import Season
from sbuv.schemas.conventions import DAY_MS
from sbuv.schemas.products import Albedos, SelfCalibration

_KEPT_SEASONS = 40
_UNSETTLED = ("offset_preflight", "solar_stale", "x23_stale")  # such scans would spoil the means


def gather(turn: Turn, albedos: Albedos) -> None:
    """The albedos are of one update period, so of one year."""
    fortnights, current = turn.settings.selfcal.fortnights, turn.track.solstice
    solstice = int(averages.solstice_of(albedos.time[:1])[0])
    wanted = np.abs(albedos.time - solstice + 0.5) < fortnights * 7 * DAY_MS
    if not wanted.any() or (current and solstice < current.time):
        return
    if current is None or solstice > current.time:
        close(turn)
        current = Solstice(solstice)
    wanted &= [not any(word in flags for word in _UNSETTLED) for flags in albedos.flags]
    sums = averages.add(current.sums, albedos, wanted, fortnights)
    if sums is not current.sums:
        turn.change(solstice=Solstice(solstice, sums, changed=True))


def close_due(turn: Turn, time: int) -> None:
    current = turn.track.solstice
    if current and time >= current.time + turn.settings.selfcal.fortnights * 7 * DAY_MS:
        close(turn)


def close(turn: Turn) -> None:
    """Solve the season as it stands. Later scans of it have it solved again."""
    current = turn.track.solstice
    if current is None or not current.changed:
        return
    turn.change(solstice=replace(current, changed=False))
    season = seasons.solve(current.sums)
    if season.errors is None or season.slope is None:
        return
    lamp = diffuser.reflectivity_at(turn.track.known.lamp, season.time, turn.settings.diffuser)
    season = replace(season, diffuser=lamp)
    earlier = [one for one in turn.track.seasons if one.time < current.time - 180 * DAY_MS]
    count = turn.settings.selfcal.reference_years
    turn.change(seasons=(*earlier[:count], *earlier[count:][-_KEPT_SEASONS:], season))
    if len(earlier) < count:
        return
    result = _result(turn, earlier[:count], season)
    turn.outputs.append(result)
    turn.alert(fits.disagreements(result, turn.track.latest, turn.limits))
    known = turn.track.known
    others = [one for one in known.selfcal if one.time < current.time - 180 * DAY_MS]
    known = replace(known, selfcal=(*others[-_KEPT_SEASONS:], result))
    if turn.settings.selfcal.apply:
        turn.recalibrate(known, turn.track.latest, "selfcal")
    else:
        turn.change(known=known)


def _result(turn: Turn, reference: list[Season], later: Season) -> SelfCalibration:
    assert later.errors  # only whole seasons are kept
    assert later.slope
    known, since = turn.track.known, sum(one.time for one in reference) // len(reference)
    relative = seasons.relative_drift([one.errors for one in reference if one.errors], later.errors)
    slope = seasons.slope_drift([one.slope for one in reference if one.slope], later.slope)
    own, error = seasons.joined(relative, slope)
    ssbuv, ssbuv_error = seasons.ssbuv_drift(known.drift, since, later.time)
    response = seasons.anchor_response(slope)
    drift, anchor = seasons.anchored(own, response, ssbuv)
    return SelfCalibration(
        instrument=turn.instrument,
        time=later.time,
        reference_time=since,
        relative=relative.relative,
        relative_error=relative.std_error,
        slope_per_nm=slope.per_nm,
        slope_error=slope.std_error,
        anchor=anchor,
        anchor_response=response,
        drift=drift,
        drift_error=error,
        ssbuv=ssbuv,
        ssbuv_error=ssbuv_error,
        lamp=np.log(np.mean([one.diffuser for one in reference], axis=0) / later.diffuser),
    )
