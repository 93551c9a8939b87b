"""Run the self-calibration: sum the albedos around each June solstice, and solve the season."""

from dataclasses import replace

import numpy as np

from sbuv.models import aerosol_record
from sbuv.models.alerts import fits
from sbuv.models.calibration import diffuser
from sbuv.models.selfcal import averages, seasons
from sbuv.models.selfcal.seasons import Season
from sbuv.models.stages.calibrate import joint_drift
from sbuv.models.stages.calibrate.context import StepContext
from sbuv.models.stages.calibrate.state import SolsticeSeason
from sbuv.schemas.conventions import DAY_MS
from sbuv.schemas.products import Albedos, SelfCalibration
from sbuv.schemas.topics import ALBEDOS

_KEPT_SEASONS = 40
_MOST_AEROSOL = 0.015  # neither method models it; this moves an albedo by about 0.3%


def added(context: StepContext, sums: averages.Sums, albedos: Albedos) -> averages.Sums:
    """Return a day's sums with those albedos that fall in a solstice season, in clean air.

    The albedos must be of one update period, so that they all belong to one year's season.
    """
    fortnights, current = context.settings.selfcal.fortnights, context.state.solstice
    solstice = int(averages.solstice_of(albedos.time[:1])[0])
    wanted = np.abs(albedos.time - solstice + 0.5) < fortnights * 7 * DAY_MS
    if not wanted.any():
        return sums
    if current and solstice < current.time:
        reason = "a later season has begun, so it is no evidence for the self-calibration"
        context.reject(ALBEDOS, albedos.time[wanted].tolist(), reason)
        return sums
    hazy = aerosol_record.at(context.aerosol, albedos.time, albedos.latitude)[:, 0] > _MOST_AEROSOL
    return averages.add(sums, albedos, wanted & ~hazy, fortnights)


def add_day(context: StepContext, day: int, sums: averages.Sums) -> None:
    """Add a screened day's sums to those of its season."""
    current = context.state.solstice
    solstice = int(averages.solstice_of(np.array([day * DAY_MS]))[0])
    if current is None or solstice > current.time:
        close(context)
        current = SolsticeSeason(solstice)
    if solstice == current.time:
        sums = averages.merged(current.sums, sums)
        context.update(solstice=SolsticeSeason(solstice, sums, changed=True))


def close_due(context: StepContext, time: int) -> None:
    """Solve the current season if it has ended by `time`."""
    current = context.state.solstice
    if current and time >= current.time + context.settings.selfcal.fortnights * 7 * DAY_MS:
        close(context)


def close(context: StepContext) -> None:
    """Solve the current season from its sums, and publish the drift since the reference years.

    The first `reference_years` seasons are only stored. If more scans of the season arrive later,
    it is solved again. The result changes the calibration only if `selfcal.apply` is set.
    """
    current = context.state.solstice
    if current is None or not current.changed:
        return
    context.update(solstice=replace(current, changed=False))
    season = seasons.solve(current.sums)
    if season.errors or season.slope:
        joint_drift.add_season(context, season, current.sums)
    if season.errors is None or season.slope is None:
        return
    lamp = diffuser.reflectivity_at(
        context.state.calibration_state.lamp, season.time, context.settings.diffuser
    )
    season = replace(season, diffuser=lamp)
    earlier = [one for one in context.state.seasons if one.time < current.time - 180 * DAY_MS]
    count = context.settings.selfcal.reference_years
    context.update(seasons=(*earlier[:count], *earlier[count:][-_KEPT_SEASONS:], season))
    if len(earlier) < count:
        return
    result = _result(context, earlier[:count], season)
    context.outputs.append(result)
    context.alert(fits.disagreements(result, context.state.latest, context.limits))
    calibration_state = context.state.calibration_state
    others = [one for one in calibration_state.selfcal if one.time < current.time - 180 * DAY_MS]
    calibration_state = replace(calibration_state, selfcal=(*others[-_KEPT_SEASONS:], result))
    if context.settings.selfcal.apply:
        context.recalibrate(calibration_state, context.state.latest, "selfcal")
    else:
        context.update(calibration_state=calibration_state)


def _result(context: StepContext, reference: list[Season], later: Season) -> SelfCalibration:
    """Compare a season with the reference seasons, and with what SSBUV and the lamp measured.

    The equations of the drift are in `sbuv.models.selfcal.seasons`. The lamp's part, by channel, is
    ln(mean diffuser reflectivity of the reference seasons / that of the later season).
    """
    assert later.errors  # a season is kept only if both methods gave a result
    assert later.slope
    calibration_state = context.state.calibration_state
    since = sum(one.time for one in reference) // len(reference)
    relative = seasons.relative_drift([one.errors for one in reference if one.errors], later.errors)
    slope = seasons.slope_drift([one.slope for one in reference if one.slope], later.slope)
    own, error = seasons.joined(relative, slope)
    ssbuv, ssbuv_error = seasons.ssbuv_drift(calibration_state.drift, since, later.time)
    response = seasons.anchor_response(slope)
    drift, anchor = seasons.anchored(own, response, ssbuv)
    return SelfCalibration(
        instrument=context.instrument,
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
