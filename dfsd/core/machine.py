"""Every transition of one access point. The diagram in the docs is drawn from these tables.

Theory of operation. An event only updates the facts (view.py, ledger.py). After each event the
rows are tried in order, against the facts and not the event. So a lost, repeated or late event
cannot leave the machine stranded: the next reading puts it right.

A row names a condition, which only reads, and returns its evidence if it holds. The action takes
that evidence and returns the next state's value. The conditions are in one file for each step of
DFS: cac.py, in_service_monitoring.py and move.py, with pause.py for a CAC under an enabled hostapd
and following.py for a radio that the AP shares. The fourth step, non-occupancy, belongs to a
channel and not to an AP: ledger.py keeps it, and the rows that name it keep the AP away.
"""

from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

from transitions import Machine

from dfsd.core import cac, following, move, pause
from dfsd.core import in_service_monitoring as monitoring
from dfsd.core.access_point import AccessPoint as Ap
from dfsd.core.commands import Turn
from dfsd.core.states import Stage, State


class Row(NamedTuple):
    sources: tuple[State, ...]
    condition: Callable[[Ap, Turn], object]
    target: State
    action: Callable[[Ap, Any, Turn], Stage]


ABSENT, WAITING, CAC_AHEAD, STARTING, CAC, SERVING, SWITCHING, STOPPING, MOVING, RESUMING = State
_COMING_UP = (STARTING, CAC)
_SILENT = (WAITING, CAC_AHEAD, *_COMING_UP)
_NOT_MOVING = (ABSENT, *_SILENT, SERVING, SWITCHING, STOPPING, RESUMING)

# What the facts force. The first four rows keep the law, and so come before all else.
FORCED = (
    Row(_NOT_MOVING, move.radar_on_the_block, MOVING, Ap.move_for_radar),
    Row(_NOT_MOVING, move.on_air_unlawfully, MOVING, Ap.silence),
    Row(_NOT_MOVING, move.block_no_longer_permitted, MOVING, Ap.move_by_switch),
    Row(_NOT_MOVING, move.unlawful_switch_announced, MOVING, Ap.silence),
    Row((MOVING,), move.landed_lawfully, SERVING, Ap.serve_after_move),
    Row((MOVING,), move.left_the_block, WAITING, Ap.wait_after_move),
    # The CAC, from silence to the first beacon.
    Row((CAC,), cac.radar_during_cac, WAITING, Ap.wait),
    Row((ABSENT, *_SILENT), cac.beacons_began, SERVING, Ap.serve),
    Row((*_SILENT, RESUMING), cac.radio_or_hostapd_gone, ABSENT, Ap.vanish),
    Row((ABSENT,), cac.radio_and_hostapd_found, WAITING, Ap.appear),
    Row((CAC_AHEAD,), cac.cac_called_off, WAITING, Ap.call_off_cac),
    Row((CAC_AHEAD,), cac.own_cac_passed, WAITING, Ap.wait_after_own_cac),
    Row((STARTING,), cac.cac_lapsed, STOPPING, Ap.fail),
    Row(_COMING_UP, cac.others_steer_now, WAITING, Ap.wait),
    Row(_COMING_UP, cac.in_non_occupancy_or_ruled_out, STOPPING, Ap.stop),
    Row(_COMING_UP, cac.another_block_is_wanted, STOPPING, Ap.stop),
    Row((STARTING,), cac.hostapd_gave_up, STOPPING, Ap.fail_to_start),
    Row((STARTING,), cac.start_went_astray, STOPPING, Ap.fail),
    Row((STARTING,), cac.cac_began, CAC, Ap.follow_cac),
    Row((CAC,), cac.cac_passed, STARTING, Ap.await_beacons),
    Row((CAC,), cac.hostapd_left_the_cac, WAITING, Ap.wait),
    Row((CAC,), cac.cac_aborted_or_overdue, STOPPING, Ap.fail),
    # The end of a pause.
    Row((RESUMING,), pause.beacons_resumed, SERVING, Ap.serve_after_pause),
    Row((RESUMING,), pause.origin_ruled_out, STOPPING, Ap.stop),
    Row((RESUMING,), pause.no_beacons_came, WAITING, Ap.fail_to_resume),
    # In-service monitoring.
    Row((SERVING, SWITCHING), monitoring.beacons_stopped, WAITING, Ap.lose_beacons),
    Row((SERVING,), monitoring.now_on_another_block, SERVING, Ap.respect_others_switch),
    Row((SWITCHING,), monitoring.now_on_another_block, SERVING, Ap.finish_switch),
    Row((SWITCHING,), monitoring.switch_failed, SERVING, Ap.abandon_switch),
    # Beside an uplink or a mesh.
    Row((SERVING,), following.others_switch, SWITCHING, following.go_along),
    Row((SERVING, WAITING, *_COMING_UP), following.cannot_go_along, STOPPING, following.give_way),
)

# What dfsd chooses, once the state has done its own work (AccessPoint.tend).
CHOSEN = (
    Row((SERVING,), following.mesh_goes_back, STOPPING, following.pause_for_mesh),
    Row((WAITING,), following.mesh_is_back, RESUMING, Ap.resume),
    Row((WAITING,), pause.cac_needed_in_pause, CAC_AHEAD, Ap.listen_in_pause),
    Row((WAITING,), pause.beacons_may_resume, RESUMING, Ap.resume),
    Row((CAC_AHEAD,), pause.cac_failed_in_pause, WAITING, Ap.fail_in_pause),
    Row((WAITING,), cac.hostapds_cac_will_do, CAC, Ap.adopt_cac),
    Row((WAITING,), cac.hostapds_start_will_not_do, STOPPING, Ap.take_over),
    Row((WAITING,), cac.own_cac_needed, CAC_AHEAD, Ap.listen_ahead),
    Row((WAITING,), cac.a_block_is_out_of_non_occupancy, STARTING, Ap.start),
    Row((CAC_AHEAD,), cac.own_cac_failed, STOPPING, Ap.fail),
    Row((SERVING,), following.uplink_needs_room, STOPPING, Ap.stop),
    Row((SERVING,), monitoring.ap_is_dead, STOPPING, Ap.restart_dead_ap),
    Row((SERVING,), monitoring.better_block_needs_no_cac, SWITCHING, Ap.switch),
    Row((SERVING,), monitoring.better_block_is_worth_an_outage, STOPPING, Ap.stop_to_return),
    Row((STOPPING,), monitoring.would_not_stop, SERVING, Ap.stay_for_now),
    Row((STOPPING,), monitoring.stopped, WAITING, Ap.finish_stopping),
)


class StateMachine:
    def __init__(self, ap: Ap) -> None:
        self._ap = ap
        self._machine = Machine(states=State, initial=ap.state, auto_transitions=False)
        for row in *FORCED, *CHOSEN:
            name, act = row.condition.__name__, partial(self._act, row)
            self._machine.add_transition(name, list(row.sources), row.target, after=act)

    def _act(self, row: Row, evidence: object, turn: Turn) -> None:
        self._ap.enter(row.action(self._ap, evidence, turn), turn)
        assert self._ap.state is row.target

    def _take_first(self, rows: tuple[Row, ...], turn: Turn) -> bool:
        state = self._ap.state
        for row in rows:
            if state in row.sources and (evidence := row.condition(self._ap, turn)):
                return self._machine.dispatch(row.condition.__name__, evidence, turn)
        return False

    def step(self, turn: Turn) -> bool:
        """Take the first transition whose condition holds, if there is one."""
        if self._take_first(FORCED, turn):
            return True
        self._ap.tend(turn)
        return self._take_first(CHOSEN, turn)
