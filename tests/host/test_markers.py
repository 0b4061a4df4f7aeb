"""The user's markers are told from the recorder's own."""

from skna import Event
from skna.analysis.markers import users_markers


def gap(time_s, stream, seconds, cause):
    return Event(time_s, f"gap: stream={stream} samples=100 seconds={seconds:.3f} cause={cause}")


def test_a_restart_is_the_recorders_only_where_its_own_board_came_back():
    theirs = [Event(3, "restart"), Event(11.6, "restart@2"), Event(12, "restart"), Event(22, "restart@2")]
    ours = [gap(10, "SKNA@2", 1.95, "restart"), gap(9, "Summary@2", 2, "restart"), Event(12, "restart@2")]
    assert users_markers([*ours, *theirs, gap(20, "ECG@2", 2, "backlog")]) == theirs


def test_a_marker_that_only_begins_like_a_gap_is_the_users():
    theirs = [Event(1, "gap: stream=between tasks"), Event(2, "BAD_gap in the protocol")]
    assert users_markers([*theirs, Event(3, "BAD_gap ECG"), gap(4, "all", 0.08, "missed")]) == theirs
