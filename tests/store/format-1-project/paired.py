from weights import WEIGHT


def paired(path, seed):
    return WEIGHT * seed
