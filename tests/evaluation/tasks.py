"""Tasks that worker processes can import."""

import os
import signal

import numpy as np


def total(number, values):
    return float(np.random.default_rng(number).permutation(values)[:10].sum())


def total_after_a_death(number, values, marker):
    """Task 3 kills the worker that first runs it."""
    if number == 3 and not marker.exists():
        marker.write_text(str(os.getpid()))
        die(number)
    return total(number, values)


def die(number):
    os.kill(os.getpid(), signal.SIGKILL)


def process_id(number):
    return os.getpid()
