"""Why a mission fails: its failure modes, paths, consequences and risk over time, all from the one engine."""
