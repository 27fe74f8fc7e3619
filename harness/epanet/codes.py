"""The numbers by which the EPANET toolkit names its properties, as in epanet2_enums.h."""

from enum import IntEnum


class Count(IntEnum):
    NODES = 0
    LINKS = 2
    CONTROLS = 5
    RULES = 6


class Node(IntEnum):
    ELEVATION = 0
    EMITTER = 3
    TANK_LEVEL = 8  # the initial one, though setting it also moves the present one
    TOTAL_OUTFLOW = 9  # includes emitters and leakage, so a balance against it hides a leak
    HEAD = 10
    MIN_VOLUME = 18
    VOLUME_CURVE = 19
    MIN_LEVEL = 20
    MAX_LEVEL = 21
    TANK_VOLUME = 24
    CAN_OVERFLOW = 26
    EMITTER_FLOW = 29
    LEAKAGE_FLOW = 30
    FULL_DEMAND = 32


class Link(IntEnum):
    DIAMETER = 0
    LENGTH = 1
    ROUGHNESS = 2
    MINOR_LOSS = 3
    INITIAL_STATUS = 4  # 0 closed, 1 open, and 2 for a valve that follows its setting
    INITIAL_SETTING = 5
    FLOW = 8
    STATUS = 11
    SETTING = 12
    SPEED_PATTERN = 15
    STATE = 16
    POWER = 18
    HEAD_CURVE = 19
    GPV_CURVE = 24
    PCV_CURVE = 25
    LEAK_AREA = 26
    LEAK_EXPANSION = 27


class LinkState(IntEnum):
    """Lower values are closed too, but by the hydraulics: a full tank, or too much head."""

    CLOSED = 2
    ACTIVE = 4


class Option(IntEnum):
    TRIALS = 0
    ACCURACY = 1
    EMITTER_EXPONENT = 3
    DEMAND_MULTIPLIER = 4
    HEAD_ERROR = 5
    FLOW_CHANGE = 6
    HEADLOSS_FORMULA = 7
    SPECIFIC_GRAVITY = 12
    VISCOSITY = 13
    UNBALANCED = 14
    CHECK_FREQUENCY = 15
    MAX_CHECK = 16
    DAMP_LIMIT = 17
    DEFAULT_PATTERN = 23
    EMITTER_BACKFLOW = 24
    PRESSURE_UNITS = 25


class Time(IntEnum):
    DURATION = 0
    HYDRAULIC_STEP = 1
    PATTERN_STEP = 3
    PATTERN_START = 4
    REPORT_STEP = 5
    START_CLOCK = 10
    NOW = 11


class Trigger(IntEnum):
    """What sets off a simple control."""

    BELOW = 0
    ABOVE = 1
    ELAPSED_TIME = 2
    TIME_OF_DAY = 3
