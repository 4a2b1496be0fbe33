"""The library's messages, with a spec's keys for their options and its names for methods."""

from rsaa import RsaaError, RsaaWarning


def for_spec(said: BaseException | str) -> str:
    return said.message.worded("spec") if isinstance(said, RsaaError | RsaaWarning) else str(said)
