"""Compiled steps that make strings and shorten them. The tree is held as each device's `parent`.

A string's *gate* is its device that has the cable to the hub. A device's *branch* is itself and all behind it.
"""

import numpy as np

from wec_kit.costs.paths import Paths
from wec_kit.support.checks import Array
from wec_kit.support.compilation import compiled_exactly, inlined

# What a string gives away in an exchange. The first two are also their numbers of devices.
_NOTHING = 0
_DEVICE = 1
_BRANCH = 2
_EXCHANGES = tuple((given, taken) for given in (_BRANCH, _DEVICE) for taken in (_NOTHING, _DEVICE, _BRANCH))

# [m]. A point this near a line is on it, so that rounding does not decide for a turned lattice.
_IN_LINE = 1e-6


@compiled_exactly
def join(distance: Array, group: Array, parent: Array, gap: Array) -> float:
    """Prim's algorithm: join a `group` of devices to the hub, and return the length [m]. It reorders the group.

    `gap` is room to work in, with an entry for each device.
    """
    newest = len(parent)
    length = 0.0
    for device in group:
        gap[device] = np.inf
    for joined in range(len(group)):
        nearest = joined
        least = np.inf
        for place in range(joined, len(group)):
            device = group[place]
            if distance[newest, device] < gap[device]:
                gap[device] = distance[newest, device]
                parent[device] = newest
            if gap[device] < least:
                least = gap[device]
                nearest = place
        newest = group[nearest]
        group[nearest] = group[joined]
        group[joined] = newest
        length += least
    return length


@compiled_exactly
def best_cuts(distance: Array, order: Array, size: int, previous_cut: Array) -> None:
    """Cut an `order` of devices into runs of at most `size`, by dynamic programming.

    It fills in, for each place, where the run that ends there begins. A run is priced as its nearest device's
    cable to the hub, and a cable from each device to the nearest before it. For a straight row that is exact.
    """
    hub = len(order)
    least = np.full(hub + 1, np.inf)
    least[0] = 0.0
    for start in range(hub):
        to_hub = np.inf
        within = 0.0
        for last in range(start, min(start + size, hub)):
            device = order[last]
            to_hub = min(to_hub, distance[hub, device])
            cable = np.inf if last > start else 0.0
            for earlier in range(start, last):
                cable = min(cable, distance[device, order[earlier]])
            within += cable
            length = least[start] + to_hub + within
            if length < least[last + 1]:
                least[last + 1] = length
                previous_cut[last + 1] = start


@compiled_exactly
def uncross(paths: Paths, parent: Array) -> None:
    """Lead each cable that crosses another to the hub instead. Shortest ways to one point never cross."""
    hub = len(parent)
    has_changed = True
    while has_changed:
        has_changed = False
        for device in range(hub):
            if parent[device] != hub and is_crossed(paths, parent, device):
                parent[device] = hub
                has_changed = True


@compiled_exactly
def exchange(paths: Paths, parent: Array, size: int, pairs: Array, allowed_losses: Array) -> None:
    """For each of the `pairs` of devices that are on two strings, try to exchange parts of those strings.

    The first device leaves its string, alone or with its branch. The second stays, or goes the other way, alone
    or with its branch. Both strings are then joined afresh. That is kept if neither has more than `size` devices,
    nothing crosses, and the length grows by less than the pair's allowed loss [m].
    """
    distance = paths.distance
    count = len(parent)
    gate = np.empty(count, np.int64)
    load = np.empty(count, np.int64)
    next_on_string = np.empty(count, np.int64)
    both = np.empty(count, np.int64)
    groups = np.empty((2, count), np.int64)
    new_parent = np.empty(count, np.int64)
    gap = np.empty(count)
    for device in range(count):
        both[device] = device
    _survey(parent, both, gate, load, next_on_string)

    for attempt in range(len(pairs)):
        one = pairs[attempt, 0]
        other = pairs[attempt, 1]
        if gate[one] == gate[other]:
            continue
        for given, taken in _EXCHANGES:
            if (given == _BRANCH and load[one] == 1) or (taken == _BRANCH and load[other] == 1):
                continue  # That branch is the device alone.
            leaving = load[one] if given == _BRANCH else given
            arriving = load[other] if taken == _BRANCH else taken
            first_size = load[gate[one]] - leaving + arriving
            second_size = load[gate[other]] + leaving - arriving
            if max(first_size, second_size) > size:
                continue

            # Sort the devices of both strings into the two groups that the exchange would make.
            old_length = 0.0
            in_first = 0
            in_second = 0
            for head, part in ((one, given), (other, taken)):
                device = gate[head]
                while device >= 0:
                    old_length += distance[device, parent[device]]
                    both[in_first + in_second] = device
                    above = device
                    while part == _BRANCH and above != head and above != count:
                        above = parent[above]
                    moves = part != _NOTHING and above == head
                    joins_first = moves if head == other else not moves
                    if joins_first:
                        groups[0, in_first] = device
                        in_first += 1
                    else:
                        groups[1, in_second] = device
                        in_second += 1
                    device = next_on_string[device]
            new_length = join(distance, groups[0, :in_first], new_parent, gap)
            new_length += join(distance, groups[1, :in_second], new_parent, gap)
            devices = both[: in_first + in_second]
            if new_length - old_length < allowed_losses[attempt] and _lay(paths, parent, new_parent, devices):
                _survey(parent, devices, gate, load, next_on_string)
                break


@compiled_exactly
def _lay(paths: Paths, parent: Array, new_parent: Array, devices: Array) -> bool:
    """Give `devices` their new parents, unless a cable would then cross another. Say whether that was done."""
    old_parent = new_parent  # Each entry is swapped for the old one, so that nothing is allocated.
    for device in devices:
        former = parent[device]
        parent[device] = new_parent[device]
        old_parent[device] = former
    for device in devices:
        if parent[device] != old_parent[device] and is_crossed(paths, parent, device):
            for each in devices:
                parent[each] = old_parent[each]
            return False
    return True


@compiled_exactly
def _survey(parent: Array, devices: Array, gate: Array, load: Array, next_on_string: Array) -> None:
    """For the `devices` of some whole strings, fill in each one's gate, and the `load` of devices on its cable.

    From a gate, `next_on_string` leads through all of its string, and ends in -1.
    """
    hub = len(parent)
    for device in devices:
        load[device] = 1
        next_on_string[device] = -1
    for device in devices:
        above = device
        while parent[above] != hub:
            above = parent[above]
            load[above] += 1
        gate[device] = above
        if above != device:
            next_on_string[device] = next_on_string[above]
            next_on_string[above] = device


# Whether cables cross. They may touch, and may run together. One may pass a device, but not between two of that
# device's own cables.


@compiled_exactly
def is_crossed(paths: Paths, parent: Array, device: int) -> bool:
    """Whether the cable of `device` crosses any other. Both are followed backwards, piece by piece."""
    points, _, before = paths
    end = parent[device]
    while end != device:
        start = before[device, end]
        for other in range(len(parent)):
            other_end = parent[other]
            while other_end != other:
                other_start = before[other, other_end]
                start_side = _side(points, start, end, other_start)
                end_side = _side(points, start, end, other_end)
                if start_side != end_side:  # The other piece reaches this one's line.
                    own_start_side = _side(points, other_start, other_end, start)
                    own_end_side = _side(points, other_start, other_end, end)
                    spans_this = start_side * end_side < 0
                    spans_other = own_start_side * own_end_side < 0
                    if spans_this and spans_other:
                        return True
                    if spans_other:  # The other piece ends on this one.
                        touching = other_start if start_side == 0 else other_end
                        if _passes_between(paths, parent, start, end, touching):
                            return True
                    if spans_this and own_start_side * own_end_side == 0:
                        touching = start if own_start_side == 0 else end
                        if _passes_between(paths, parent, other_start, other_end, touching):
                            return True
                other_end = other_start
        end = start
    return False


@compiled_exactly
def _passes_between(paths: Paths, parent: Array, start: int, end: int, touching: int) -> bool:
    """Whether a piece that runs through the point `touching` has that point's own cables on both sides."""
    points, _, before = paths
    if touching >= len(parent):  # The hub or a corner, which cables may share.
        return False
    has_left = False
    has_right = False
    for device in range(len(parent)):
        if device == touching or parent[device] == touching:
            far_end = parent[device] if device == touching else device
            side = _side(points, start, end, before[far_end, touching])
            has_left |= side > 0
            has_right |= side < 0
    return has_left and has_right


@inlined
def _side(points: Array, start: int, end: int, point: int) -> int:
    """1 for a `point` to the left of the line from `start` to `end`, -1 to its right, and 0 on it."""
    along_x = points[end, 0] - points[start, 0]
    along_y = points[end, 1] - points[start, 1]
    turn = along_x * (points[point, 1] - points[start, 1]) - along_y * (points[point, 0] - points[start, 0])
    least_turn = _IN_LINE * (abs(along_x) + abs(along_y))
    return (turn > least_turn) - (turn < -least_turn)
