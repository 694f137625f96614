"""The most that one message may hold."""

MAX_PAYLOAD_BYTES = 1 << 20
MAX_CANDIDATES = 256
MAX_PHASES = 256
MAX_REMARK = 300
