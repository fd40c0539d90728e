"""What every folder needs: the base error, units, validated TOML and plain JSON."""

from functools import cache


@cache
def program_version() -> str:
    from importlib.metadata import version  # Here, as the help must not wait for it.

    return version("equipoint")
