import math


def alone(path, seed, rate=0.5):
    return math.sqrt(float(path.read_text()) * rate) + seed
