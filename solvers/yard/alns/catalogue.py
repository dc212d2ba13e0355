"""The yard's operators. The paper's labels (dQ1, rB2, ...) open each description."""

from solvers.alns.catalogue import Catalogue

CATALOGUE = Catalogue()
REQUESTS, BLOCKS = range(2)
_destroy = CATALOGUE.destroy
_repair = CATALOGUE.repair

REMOVE_RANDOM = _destroy("remove_random", "dQ1: random requests.")
REMOVE_IN_RECEIVING_BOWL = _destroy("remove_in_receiving_bowl", "dQ2: random requests in the receiving bowl.")
REMOVE_IN_CLASSIFICATION_BOWL = _destroy("remove_in_classification_bowl", "dQ3: the same in the classification bowl.")
REMOVE_IN_DEPARTURE_BOWL = _destroy("remove_in_departure_bowl", "dQ4: the same in the departure bowl.")
REMOVE_SYNCHRONISED = _destroy("remove_synchronised", "dQ5: all requests of processes that have several.")
REMOVE_SIMILAR = _destroy("remove_similar", "dQ6: requests alike in resources, start and duration (Shaw).")
REMOVE_COSTLIEST = _destroy("remove_costliest", "dQ7: requests whose removal saves most.")
REMOVE_USUAL_PARTNERS = _destroy("remove_usual_partners", "dQ8: requests that share a resource in the best plans.")
REMOVE_TRAIN = _destroy("remove_train", "dQ9: all requests of random trains.")
REMOVE_LEAST_USED_TRACK = _destroy("remove_least_used_track", "dQ10: the tracks with the fewest trains.")
REMOVE_RANDOM_RESOURCE = _destroy("remove_random_resource", "dQ11: random staff and locomotives.")
REMOVE_LEAST_USED_RESOURCE = _destroy("remove_least_used_resource", "dQ12: those with the fewest requests.")
REMOVE_IDLEST_RESOURCE = _destroy("remove_idlest_resource", "dQ13: those least productive while on duty.")
REMOVE_BAD_NEIGHBOURS = _destroy("remove_bad_neighbours", "dQ14: successions seen only in costly plans.")
REMOVE_HURRIED = _destroy("remove_hurried", "dQ15: requests that would gain most forward slack.")
REMOVE_DELAYED = _destroy("remove_delayed", "dQ16: requests that would gain most backward slack.")
REMOVE_HURRYING = _destroy("remove_hurrying", "dQ17: requests that cost the one before most forward slack.")
REMOVE_DELAYING = _destroy("remove_delaying", "dQ18: requests that cost the next most backward slack.")
REMOVE_STRINGS = _destroy("remove_strings", "dQ19: strings of requests around one time, on several resources.")
REMOVE_SPLIT_STRINGS = _destroy("remove_split_strings", "dQ20: the same, sparing the middle of each string.")
REMOVE_TIME_WINDOW = _destroy("remove_time_window", "dQ21: requests that start around one time.")
REMOVE_RESOURCE_AND_RIVALS = _destroy(
    "remove_resource_and_rivals", "Addition: empty a resource, and make room for its requests on others."
)

UNLOAD_RANDOM = _destroy("unload_random", "dB1: random blocks.", BLOCKS)
UNLOAD_WORST_RATED = _destroy(
    "unload_worst_rated", "dB2: blocks by track time, dwell and waiting on the track.", BLOCKS
)
UNLOAD_SHORTEST_DWELL = _destroy("unload_shortest_dwell", "dB3: blocks with the shortest stay.", BLOCKS)
UNLOAD_LONGEST_DWELL = _destroy("unload_longest_dwell", "dB4: blocks with the longest stay.", BLOCKS)
UNLOAD_INBOUND_TRAIN = _destroy("unload_inbound_train", "dB5: all blocks of inbound trains.", BLOCKS)
UNLOAD_OUTBOUND_TRAIN = _destroy("unload_outbound_train", "dB6: all blocks of outbound trains.", BLOCKS)
UNLOAD_STRAGGLERS = _destroy("unload_stragglers", "dB7: blocks that go another way than their fellows.", BLOCKS)
UNLOAD_AT_TRACK_PEAK = _destroy("unload_at_track_peak", "dB8: blocks that hold a track when most are needed.", BLOCKS)
UNLOAD_HURRYING = _destroy("unload_hurrying", "dB9: blocks that cost most forward slack.", BLOCKS)
UNLOAD_DELAYING = _destroy("unload_delaying", "dB10: blocks that cost most backward slack.", BLOCKS)
UNLOAD_AROUND_RESOURCE = _destroy(
    "unload_around_resource", "Addition: empty a resource, and free the blocks of its trains.", BLOCKS
)

INSERT_IN_ORDER = _repair("insert_in_order", "rQ1: each request at its cheapest, by index.")
INSERT_CHEAPEST = _repair("insert_cheapest", "rQ2: the cheapest request first.")
INSERT_BY_REGRET = _repair("insert_by_regret", "rQ3: first the request that loses most by waiting.")
INSERT_BY_RESOURCE = _repair("insert_by_resource", "rQ4: by regret, the busiest resource's requests first.")
INSERT_SHUFFLED = _repair("insert_shuffled", "Addition: each request at its cheapest, tight ones early.")

LOAD_RANDOM = _repair("load_random", "rB1: a random train.", BLOCKS)
LOAD_EARLIEST = _repair("load_earliest", "rB2: the first train.", BLOCKS)
LOAD_LATEST = _repair("load_latest", "rB3: the last train.", BLOCKS)
LOAD_CONNECTED = _repair("load_connected", "rB4: a train that takes other blocks of the same inbound train.", BLOCKS)
LOAD_FOR_TRACK_TIME = _repair("load_for_track_time", "rB5: the train whose track window narrows least.", BLOCKS)
LOAD_AFTER_SCHEDULING = _repair(
    "load_after_scheduling", "Addition: schedule first, then fit the blocks to that.", BLOCKS
)

ADDITIONS = [operator.parameter for operator in CATALOGUE.operators if operator.help.startswith("Addition")]
