"""A first assignment of blocks to outbound trains, or the proof that there is none."""

from collections import Counter

from solvers.mip.highs import Programme
from solvers.yard.arrays.model import Model


class NoMakeUp(Exception):
    """The blocks for one destination cannot all be carried, however the yard is worked."""


def first_make_up(model: Model) -> list[int]:
    """Each block's train, chosen for a short stay in the yard."""
    yard = model.yard
    chosen: dict[int, int] = {}
    for destination in sorted({block.destination for block in yard.blocks}):
        options = {
            index: model.trains_for(index)
            for index, block in enumerate(yard.blocks)
            if block.destination == destination
        }
        if reason := _plain_obstacle(model, destination, options):
            raise NoMakeUp(f"No block assignment exists for destination {destination}: {reason}.")
        found = _first_train_with_room(model, options) or _by_integer_programme(model, options)
        if not found:
            raise NoMakeUp(
                f"No block assignment exists for destination {destination}: its {len(options)} blocks cannot be "
                "packed, unsplit, into the trains that each can catch."
            )
        chosen |= found
    return [chosen[index] for index in range(len(yard.blocks))]


def _plain_obstacle(model: Model, destination: int, options: dict[int, list[int]]) -> str | None:
    yard = model.yard
    cars = sum(yard.blocks[block].cars for block in options)
    capacities = [train.capacity for train in yard.trains if not train.inbound and train.destination == destination]
    if not capacities:
        return "no train leaves for it"
    if cars > sum(capacities):
        return f"{cars} cars are bound for it, and its trains hold {sum(capacities)}"
    for block, trains in options.items():
        if not trains:
            return f"the cars on inbound train {yard.blocks[block].train} come too late for its last train"
    return None


def _first_train_with_room(model: Model, options: dict[int, list[int]]) -> dict[int, int] | None:
    yard = model.yard
    chosen = {}
    loaded: Counter[int] = Counter()
    for block in sorted(options, key=lambda block: model.processes[model.humps[block]].earliest):
        cars = yard.blocks[block].cars
        train = next((train for train in options[block] if loaded[train] + cars <= yard.trains[train].capacity), None)
        if train is None:
            return None
        chosen[block] = train
        loaded[train] += cars
    return chosen


def add_make_up(programme: Programme, model: Model, options: dict[int, list[int]]) -> dict[tuple[int, int], int]:
    """Adds a binary for each block and train that it could take, with the rules of capacity."""
    takes = {(block, train): programme.variable() for block, trains in options.items() for train in trains}
    for block, trains in options.items():
        programme.require([(takes[block, train], 1) for train in trains], 1, 1)
    for train in sorted({train for _, train in takes}):
        cars = [
            (variable, model.yard.blocks[block].cars) for (block, taker), variable in takes.items() if taker == train
        ]
        programme.require(cars, at_most=model.yard.trains[train].capacity)
    return takes


def _by_integer_programme(model: Model, options: dict[int, list[int]]) -> dict[int, int] | None:
    programme = Programme()
    takes = add_make_up(programme, model, options)
    programme.solve()
    if programme.infeasible:
        return None
    values = programme.values()
    return {block: train for (block, train), variable in takes.items() if values[variable] > 0.5}
