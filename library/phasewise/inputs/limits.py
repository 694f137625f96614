"""How large a model may be. Each limit is far above real vehicles, and bounds the time and memory of a refusal."""

TEXT_BYTES = 8_000_000
XML_BYTES = 32_000_000
XML_ELEMENTS = 500_000
WORKBOOK_BYTES = 32_000_000  # unpacked
VALUES = 250_000  # in one file, with YAML aliases expanded
COLUMNS = 1_000
CELLS = 2_000_000
NESTING = 30
SLOW_TEXT = 50_000  # characters: a longer file is measured before it is parsed in full

COMPONENTS = 50_000
MODES = 100  # of one component
FACTORS = 1_000
GATES = 100_000
TASKS = 10_000
MISSIONS = 10_000
PHASES = 1_000  # of one mission
OBJECTIVES = 64  # of one mission
SHARED_EVENTS = 1_024  # of one common-cause group
GROUP_FACTORS = 32
PIECES = 100  # of one piecewise hazard
ERROR_FACTOR = 1_000
RANDOM_SECONDS = 1e12  # any parameter of a random duration
DEVIATIONS = 10  # a random duration's standard deviation, in means
EXPRESSION_DEPTH = 100
EXPRESSION_TERMS = 200_000
NAME_LENGTH = 200
LOSS_COST = 1e15

PROBLEMS = 1_000  # listed in one refusal
NOTES = 30  # given for one model
