"""Raw scans: each gets its albedos at once, and joins the period that next updates the calibration.

Periods are fixed spans of UTC, and one closes when a scan from another arrives. So nothing
depends on how the scans were cut into granules.
"""

from sbuv.models import repeats
from sbuv.models.calibration import albedo, coefficients, interrange, overrides
from sbuv.models.calibration.irradiance import outside_goniometry
from sbuv.models.folds import comparisons, gaps, overriding, solstices
from sbuv.models.folds.tracking import Turn
from sbuv.models.monitoring import electronics, supply
from sbuv.schemas.checks import MAX_SCANS
from sbuv.schemas.conventions import DAY_MS, MINUTE_MS
from sbuv.schemas.granules import join, split
from sbuv.schemas.inputs import Scans
from sbuv.schemas.products import RatioTable
from sbuv.schemas.topics import SCANS

_MAX_PERIOD_SCANS = 5_000  # the instrument makes 113 an hour


def receive(turn: Turn, granule: Scans) -> None:
    scans = granule.in_time_order()
    outside = outside_goniometry(scans, turn.track.known.preflight.goniometry)
    if outside.any():
        reason = "the sun's angles on the diffuser are outside the instrument's goniometry table"
        turn.reject(SCANS, scans.time[outside].tolist(), reason)
        scans = scans.take(~outside)
    for day, of_day in split(scans, scans.time // DAY_MS):
        new = _unseen(turn, day, of_day)
        for period, of_period in split(new, new.time // _period_ms(turn)):
            if not turn.believes(int(of_period.time[0])):
                _publish_stray(turn, of_period.take(slice(1)))
                of_period = of_period.take(slice(1, None))
                if not len(of_period) or not turn.believes(int(of_period.time[0])):
                    continue
            _advance(turn, period, of_period)


def pass_time(turn: Turn, time: int) -> None:
    """Something other than a scan has happened at `time`: close what ended before it."""
    now = turn.track.now
    if now is not None and time // _period_ms(turn) > now // _period_ms(turn):
        _turn_over(turn, time)


def close_period(turn: Turn, next_time: int | None = None) -> None:
    """Update the calibration from the open period. `next_time` is of the record that ended it."""
    if turn.track.period is None:
        return
    scans = turn.track.period.in_time_order()
    time = int(scans.time[-1])
    track = turn.track
    before = overriding.pinned_for(track, time)
    lesson = electronics.learn(before, track.watches, scans, turn.settings, turn.limits)
    known = lesson.known
    waits, lacking = supply.after_period(track.waits, before, known, scans, turn.limits)
    turn.change(period=None, watches=lesson.watches, waits=waits)
    turn.recalibrate(known, time, "scans")
    turn.alert([*lesson.findings, *lacking])
    if next_time is None or next_time // DAY_MS != time // DAY_MS:
        cells = (*interrange.cells("x12", known.x12), *interrange.cells("x23", known.x23))
        turn.outputs.append(RatioTable(turn.instrument, time, cells))
    if turn.track.calibration.solar_scans:
        release(turn)


def release(turn: Turn, keep: int = 0) -> None:
    """Publish the scans that wait for an irradiance, all but the latest `keep` periods."""
    waiting = turn.track.awaiting_sun
    for period in sorted(waiting)[: max(len(waiting) - keep, 0)]:
        _publish(turn, waiting[period])
        turn.change(awaiting_sun={p: s for p, s in turn.track.awaiting_sun.items() if p != period})


def _period_ms(turn: Turn) -> int:
    return turn.settings.scans.update_minutes * MINUTE_MS


def _turn_over(turn: Turn, time: int) -> None:
    close_period(turn, time)
    comparisons.review(turn, time)
    comparisons.close_due(turn, time)
    solstices.close_due(turn, time)


def _unseen(turn: Turn, day: int, scans: Scans) -> Scans:
    by_day, kept_days = turn.track.seen_scans, turn.settings.scans.kept_days
    if repeats.too_old(by_day, day, kept_days):
        reason = (
            f"older than the {kept_days} days of scans kept, so it cannot be told from a repeat"
        )
        turn.reject(SCANS, scans.time.tolist(), reason)
        return scans.take(slice(0))
    seen = by_day.get(day, repeats.Seen())
    seen, new, conflict = repeats.admit(seen, scans.time, repeats.checksums(scans))
    turn.reject(SCANS, scans.time[conflict].tolist(), repeats.CONFLICT)
    turn.change(seen_scans=repeats.latest(by_day | {day: seen}, kept_days))
    return scans if new.all() else scans.take(new)


def _advance(turn: Turn, period: int, scans: Scans) -> None:
    first, open_scans = int(scans.time[0]), turn.track.period
    if (
        open_scans is None
        or open_scans.time[0] // _period_ms(turn) != period
        or len(open_scans) > _MAX_PERIOD_SCANS
    ):
        _turn_over(turn, first)
    gaps.notice(turn, scans.time)
    turn.change(
        period=join([turn.track.period, scans]),
        now=int(scans.time[-1]),
        live=True,
        scans=turn.track.scans + len(scans),
    )

    daylit = scans.take(albedo.daylit(scans, turn.settings))
    if len(daylit) and turn.track.calibration.solar_scans:
        _publish(turn, daylit)
    elif len(daylit):
        waiting = turn.track.awaiting_sun
        turn.change(awaiting_sun=waiting | {period: join([waiting.get(period), daylit])})
        release(turn, keep=turn.settings.scans.wait_for_sun_periods)
    comparisons.review(turn, int(scans.time[-1]))


def _publish_stray(turn: Turn, scan: Scans) -> None:
    """A scan whose date is in doubt gets its albedos, and changes nothing."""
    if albedo.daylit(scan, turn.settings).any():
        known, calibration = turn.track.known, turn.track.calibration
        notes = [*coefficients.notes(known, calibration.time, turn.settings), "time_suspect"]
        centres_nm = known.preflight.wavelengths_nm
        turn.outputs.append(albedo.calibrate(scan, calibration, centres_nm, turn.settings, notes))


def _publish(turn: Turn, scans: Scans) -> None:
    for _, stretch in split(scans, overrides.stretches(turn.track.overrides, scans.time)):
        overriding.put_in_force(turn, int(stretch.time[0]))
        known, calibration = turn.track.known, turn.track.calibration
        notes = coefficients.notes(known, calibration.time, turn.settings)
        held = turn.track.waits.starved(turn.limits)
        notes += [f"{name}_held" for name in held if f"{name}_override" not in notes]
        for start in range(0, len(stretch), MAX_SCANS):
            part = stretch.take(slice(start, start + MAX_SCANS))
            centres_nm = known.preflight.wavelengths_nm
            albedos = albedo.calibrate(part, calibration, centres_nm, turn.settings, notes)
            turn.outputs.append(albedos)
            comparisons.archive(turn, albedos)
            solstices.gather(turn, albedos)
